import assert from "node:assert/strict";
import { isPublicAddress } from "../../lib/ip-addresses.ts";

const list = (text) => text.trim().split(/\s+/);

Deno.test("loopback, private and link-local addresses are not public, in any spelling", () => {
  const narrow = list(`0.0.0.0 10.255.255.255 100.64.0.1 127.0.0.1 127.9.9.9 169.254.1.1 172.16.0.0 172.31.255.255
    192.168.1.1 198.19.0.1 224.0.0.1 255.255.255.255`);
  const wide = list(`:: ::1 0:0:0:0:0:0:0:1 ::127.0.0.1 ::ffff:7f00:1 fe80::1 fe80::1%eth0 FD00::1 fec0::1 ff02::1
    2002:7f00:1:: 2001::1 2001:db8::1 64:ff9b:1::1`);
  const wrapped = narrow.flatMap((address) => [`::ffff:${address}`, `64:ff9b::${address}`]);
  assert.deepEqual([...narrow, ...wide, ...wrapped, "", "localhost", "0x7f.1"].filter(isPublicAddress), []);
});

Deno.test("the addresses beside those ranges are public", () => {
  const addresses = list(`9.255.255.255 11.0.0.0 100.128.0.0 126.255.255.255 172.15.255.255 172.32.0.0 192.169.0.0
    223.255.255.255 2001:200:: 2600::1 2a00:1:2:3:4:5:6:7 ::ffff:11.0.0.1 64:ff9b::b00:1`);
  assert.deepEqual(addresses.filter(isPublicAddress), addresses);
});
