import assert from "node:assert/strict";
import { it } from "node:test";
import fc from "fast-check";
import { RequestHead } from "#src/http/request-head.js";

it("gives each head its own list of names, whatever heads came before", () => {
  const lists = fc.array(fc.stringMatching(/^[aA]{1,3}$/), { maxLength: 3 });
  fc.assert(
    fc.property(lists, (names) => {
      const head = RequestHead.fromFields(
        "GET",
        "/",
        "HTTP/1.0",
        names.map((name) => [name, "x"]),
      );
      assert.deepEqual([head.nameList(), head.nameList()], [names.join(), names.join()]);
    }),
    { seed: 1, numRuns: 2000 },
  );
});
