/** A zone file (RFC 9636) without transitions. `name` has three letters. */
export function fixedZoneFile(name, hoursEast) {
  const file = Buffer.alloc(54);
  file.write("TZif");
  file.writeUInt32BE(1, 36);
  file.writeUInt32BE(4, 40);
  file.writeInt32BE(hoursEast * 3600, 44);
  file.write(name, 50);
  return file;
}
