// One project with every sort of step, for the sandbox, a shared cache and a remote worker to build.
import assert from 'node:assert/strict';
import fs from 'node:fs';

const more = `
download { name = "kit", urls = "kit.tar", extract = true, strip = 1 }
command { name = "used", tools = ":kit", script = 'link > "$OUT/said"; ln -s said "$OUT/again"' }
group { name = "both", deps = { ":used", ":table" } }
test { name = "files", inputs = ":both", script = 'grep ran used/again > "$OUT/found"; test -s table/table.h' }
`;

export async function writeCarried(rig) {
  rig.copy('examples/shapes').write({ '../kit/bin/run': '#!/bin/sh\necho ran' });
  fs.appendFileSync(rig.path('formwork.lua'), more);
  await rig.sh(
    'chmod 755 ../kit/bin/run; ln -s run ../kit/bin/link; tar -cf kit.tar -C .. --mtime=@0 --sort=name kit',
  );
  return rig;
}

/** Tests, runs and installs it. Returns the events of the steps that the test started. */
export async function passCarried(rig, flags) {
  const { events } = await rig.build([...flags, 'test']);
  const tests = events.flatMap(({ type, label, status }) => (type === 'test' ? `${label} ${status}` : []));
  assert.deepEqual(tests.sort(), ['files passed', 'smoke passed']);
  assert.equal(rig.read('out/debug/test-results/files/found'), 'ran\n');
  assert.equal(fs.readlinkSync(rig.path('out/debug/used/again')), 'said');
  assert.match((await rig.ok([...flags, 'run', 'shapes'])).stdout, /hypotenuse/);
  await rig.ok([...flags, 'install', '--prefix', '../prefix']);
  assert.match(await rig.sh('../prefix/bin/shapes'), /hypotenuse/);
  return events.filter(({ type }) => type === 'action-start');
}
