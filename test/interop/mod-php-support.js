/** What Debian's libapache2-mod-php8.2 puts in mods-available. The package itself would change the system's MPM. */
export const DEBIAN_PHP = `LoadModule php_module /usr/lib/apache2/modules/libphp8.2.so
<FilesMatch ".+\\.ph(?:ar|p|tml)$">
  SetHandler application/x-httpd-php
</FilesMatch>
<FilesMatch ".+\\.phps$">
  SetHandler application/x-httpd-php-source
  Require all denied
</FilesMatch>
<FilesMatch "^\\.ph(?:ar|p|ps|tml)$">
  Require all denied
</FilesMatch>
<IfModule mod_userdir.c>
  <Directory /home/*/public_html>
    php_admin_flag engine Off
  </Directory>
</IfModule>
`;
