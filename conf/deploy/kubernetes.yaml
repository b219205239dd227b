# Three replicas of the image that Containerfile builds, behind one address.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: pinion
spec:
  replicas: 3
  selector:
    matchLabels:
      app: pinion
  strategy:
    type: RollingUpdate
    rollingUpdate:
      maxUnavailable: 0
      maxSurge: 1
  template:
    metadata:
      labels:
        app: pinion
    spec:
      # Longer than the preStop wait and GracefulShutdownTimeout together.
      terminationGracePeriodSeconds: 30
      automountServiceAccountToken: false
      containers:
        - name: pinion
          # Replace with the name under which you pushed the image.
          image: pinion-site:1
          ports:
            - name: http
              containerPort: 8080
          startupProbe:
            httpGet: { path: /healthz, port: http }
            periodSeconds: 1
            failureThreshold: 30
          readinessProbe:
            httpGet: { path: /healthz, port: http }
            periodSeconds: 5
          livenessProbe:
            httpGet: { path: /healthz, port: http }
            timeoutSeconds: 5
          lifecycle:
            # Keep accepting until the Service has dropped this pod. The image's STOPSIGNAL then drains it.
            preStop:
              exec:
                command: ["sleep", "5"]
          resources:
            requests: { cpu: "1", memory: 256Mi }
            # Under load Pinion runs a child for each core of the limit. Without one, it counts the node's cores.
            limits: { cpu: "1", memory: 512Mi }
          securityContext:
            runAsNonRoot: true
            readOnlyRootFilesystem: true
            allowPrivilegeEscalation: false
            capabilities:
              drop: [ALL]
---
apiVersion: v1
kind: Service
metadata:
  name: pinion
spec:
  selector:
    app: pinion
  ports:
    - name: http
      port: 80
      targetPort: http
