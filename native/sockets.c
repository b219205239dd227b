// Single calls on sockets.
#include "addon.h"
#include <arpa/inet.h>
#include <netinet/tcp.h>
#include <string.h>
#include <sys/sendfile.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

// sendfile works in steps of this size, and without a cork each step may leave a short segment behind.
#define CORKED_BYTES (64 * 1024)

typedef union {
  struct sockaddr any;
  struct sockaddr_in v4;
  struct sockaddr_in6 v6;
  struct sockaddr_un local;
} address_t;

static int set_option(int fd, int level, int name, int value) { return setsockopt(fd, level, name, &value, sizeof value); }

// inet_ntop would go through sprintf, at a fiftieth of a connection's cost.
static void put_v4(char *text, const uint8_t *octets) {
  for (int i = 0; i < 4; i++) {
    if (octets[i] >= 100) *text++ = (char)('0' + octets[i] / 100);
    if (octets[i] >= 10) *text++ = (char)('0' + octets[i] / 10 % 10);
    *text++ = (char)('0' + octets[i] % 10);
    *text++ = i < 3 ? '.' : 0;
  }
}

// Writes the port (two bytes, high first), the address's length, and the address as text.
static void describe(napi_env env, const address_t *address, napi_value into) {
  size_t room;
  uint8_t *out = elements(env, into, &room);
  if (room < 3 + INET6_ADDRSTRLEN) return;
  char *text = (char *)out + 3;
  const struct in6_addr *v6 = &address->v6.sin6_addr;
  if (address->any.sa_family == AF_INET) put_v4(text, (const uint8_t *)&address->v4.sin_addr);
  else if (IN6_IS_ADDR_V4MAPPED(v6)) put_v4(text, v6->s6_addr + 12);
  else inet_ntop(AF_INET6, v6, text, INET6_ADDRSTRLEN);
  memcpy(out, &address->v4.sin_port, 2);
  out[2] = (uint8_t)strlen(text);
}

// Returns the address's length, or 0 if the text is none.
static socklen_t parse_address(const char *text, uint16_t port, address_t *address) {
  bool is_v6 = strchr(text, ':');
  address->any.sa_family = is_v6 ? AF_INET6 : AF_INET;
  address->v4.sin_port = htons(port);
  void *host = is_v6 ? (void *)&address->v6.sin6_addr : (void *)&address->v4.sin_addr;
  if (inet_pton(address->any.sa_family, text, host) != 1) return 0;
  return is_v6 ? sizeof address->v6 : sizeof address->v4;
}

// (address, port, isShared, isV6Only): a bound socket, not yet listening.
FUNCTION(bind_socket) {
  char text[INET6_ADDRSTRLEN] = "";
  napi_get_value_string_latin1(env, args[0], text, sizeof text, NULL);
  address_t address = {0};
  socklen_t length = parse_address(text, (uint16_t)integer(env, args[1]), &address);
  if (length == 0) return number(env, -EINVAL);

  int fd = socket(address.any.sa_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
  if (fd < 0) return outcome(env, fd);
  set_option(fd, SOL_SOCKET, SO_REUSEADDR, 1);
  set_option(fd, SOL_SOCKET, SO_REUSEPORT, integer(env, args[2]) != 0);
  if (address.any.sa_family == AF_INET6) set_option(fd, IPPROTO_IPV6, IPV6_V6ONLY, integer(env, args[3]) != 0);
  // Accepted sockets inherit these.
  set_option(fd, IPPROTO_TCP, TCP_NODELAY, 1);
  set_option(fd, SOL_SOCKET, SO_KEEPALIVE, 1);
  if (bind(fd, &address.any, length) == 0) return number(env, fd);
  int error = errno;
  close(fd);
  return number(env, -error);
}

// (fd, backlog, sendBufferBytes, receiveBufferBytes, deferSeconds). It may be repeated to change them.
FUNCTION(listen_socket) {
  int fd = (int)integer(env, args[0]);
  if (integer(env, args[2])) set_option(fd, SOL_SOCKET, SO_SNDBUF, (int)integer(env, args[2]));
  if (integer(env, args[3])) set_option(fd, SOL_SOCKET, SO_RCVBUF, (int)integer(env, args[3]));
  set_option(fd, IPPROTO_TCP, TCP_DEFER_ACCEPT, (int)integer(env, args[4]));
  return outcome(env, listen(fd, (int)integer(env, args[1])));
}

// (fd, peer)
FUNCTION(accept_socket) {
  address_t address;
  socklen_t length = sizeof address;
  int fd = accept4((int)integer(env, args[0]), &address.any, &length, SOCK_NONBLOCK | SOCK_CLOEXEC);
  if (fd >= 0) describe(env, &address, args[1]);
  return outcome(env, fd);
}

// An empty text leaves the choice to the kernel.
static bool bind_source(napi_env env, int fd, napi_value source) {
  char text[INET6_ADDRSTRLEN] = "";
  napi_get_value_string_latin1(env, source, text, sizeof text, NULL);
  if (!text[0]) return true;
  address_t address = {0};
  // The port is then chosen with the destination in view, so that one port can serve many destinations.
  set_option(fd, IPPROTO_IP, IP_BIND_ADDRESS_NO_PORT, 1);
  return bind(fd, &address.any, parse_address(text, 0, &address)) == 0;
}

// (address, port, sendsProbes, source): a socket that may still be connecting. With a port of -1, the address is a path.
FUNCTION(connect_socket) {
  address_t address = {0};
  char text[sizeof address.local.sun_path + 1] = "";
  size_t text_length = 0;
  napi_get_value_string_latin1(env, args[0], text, sizeof text, &text_length);
  int64_t port = integer(env, args[1]);
  socklen_t length = sizeof address.local;
  if (port >= 0) length = parse_address(text, (uint16_t)port, &address);
  else if (text_length >= sizeof address.local.sun_path) return number(env, -ENAMETOOLONG);
  else {
    address.any.sa_family = AF_UNIX;
    memcpy(address.local.sun_path, text, text_length);
  }
  if (length == 0 || strlen(text) != text_length) return number(env, -EINVAL);

  int fd = socket(address.any.sa_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
  if (fd < 0) return outcome(env, fd);
  if (port >= 0) set_option(fd, IPPROTO_TCP, TCP_NODELAY, 1);
  if (integer(env, args[2])) set_option(fd, SOL_SOCKET, SO_KEEPALIVE, 1);
  if (bind_source(env, fd, args[3]) && (connect(fd, &address.any, length) == 0 || errno == EINPROGRESS))
    return number(env, fd);
  int error = errno;
  close(fd);
  return number(env, -error);
}

// (fd): what a read of one byte would give.
FUNCTION(peek_socket) {
  char byte;
  return outcome(env, recv((int)integer(env, args[0]), &byte, 1, MSG_PEEK));
}

// (fd): the process at the other end of a Unix socket. It is 0 for any other socket, and from another namespace.
FUNCTION(peer_pid) {
  struct ucred peer = {0};
  socklen_t length = sizeof peer;
  getsockopt((int)integer(env, args[0]), SOL_SOCKET, SO_PEERCRED, &peer, &length);
  return number(env, peer.pid);
}

// (fd, into)
FUNCTION(local_address) {
  address_t address;
  socklen_t length = sizeof address;
  int result = getsockname((int)integer(env, args[0]), &address.any, &length);
  if (result == 0) describe(env, &address, args[1]);
  return outcome(env, result);
}

// (fd, bytes, start, length, hasMore)
FUNCTION(send_bytes) {
  size_t size;
  const uint8_t *bytes = elements(env, args[1], &size);
  uint64_t start = (uint64_t)integer(env, args[2]), length = (uint64_t)integer(env, args[3]);
  if (start > size || length > size - start) return number(env, -EINVAL);
  int flags = MSG_NOSIGNAL | (integer(env, args[4]) ? MSG_MORE : 0);
  return outcome(env, send((int)integer(env, args[0]), bytes + start, length, flags));
}

// (fd, fileFd, start, length)
FUNCTION(send_file) {
  off_t start = integer(env, args[2]);
  int fd = (int)integer(env, args[0]);
  size_t length = (size_t)integer(env, args[3]);
  bool corks = length > CORKED_BYTES;
  if (corks) set_option(fd, IPPROTO_TCP, TCP_CORK, 1);
  napi_value result = outcome(env, sendfile(fd, (int)integer(env, args[1]), &start, length));
  if (corks) set_option(fd, IPPROTO_TCP, TCP_CORK, 0);
  return result;
}

// (fd, address, length). Only the kernel reads the mapping, so a truncated file is EFAULT and not SIGBUS.
FUNCTION(send_mapped) {
  const void *address = (const void *)(uintptr_t)integer(env, args[1]);
  return outcome(env, send((int)integer(env, args[0]), address, (size_t)integer(env, args[2]), MSG_NOSIGNAL));
}

FUNCTION(end_output) { return outcome(env, shutdown((int)integer(env, args[0]), SHUT_WR)); }

// (fd): makes the coming close a reset.
FUNCTION(reset_on_close) {
  struct linger at_once = {.l_onoff = 1, .l_linger = 0};
  return outcome(env, setsockopt((int)integer(env, args[0]), SOL_SOCKET, SO_LINGER, &at_once, sizeof at_once));
}

void export_sockets(napi_env env, napi_value exports) {
  EXPORT("bind", bind_socket);
  EXPORT("listen", listen_socket);
  EXPORT("accept", accept_socket);
  EXPORT("connect", connect_socket);
  EXPORT("peek", peek_socket);
  EXPORT("peerPid", peer_pid);
  EXPORT("localAddress", local_address);
  EXPORT("send", send_bytes);
  EXPORT("sendFile", send_file);
  EXPORT("sendMapped", send_mapped);
  EXPORT("endOutput", end_output);
  EXPORT("resetOnClose", reset_on_close);
}
