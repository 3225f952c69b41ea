// A project of targets that needs no compiler, for the tests of the command line.
import { Rig } from '../rig.js';

export const topFile = `project { name = "shapes", version = "1.2.0" }
subdirectory "sub"
local word = option { name = "word", default = "plain", description = "What table says" }
command { name = "table", script = 'echo ' .. word .. ' ' .. mode .. ' > "$OUT/table"' }
command { name = "show", script = [[printf '#!/bin/sh\\necho "$(pwd):$*"\\n' > "$OUT/show"; chmod +x "$OUT/show"]], install = true }
test { name = "smoke", inputs = ":table", script = "test -s table/table" }
`;

export function targetProject(t, files = {}) {
  return new Rig(t).write({
    'formwork.lua': topFile,
    'sub/formwork.lua': `-- project { name = "no" }
local about = project()
command { name = "copy", inputs = "deep/a.txt", script = 'cp deep/a.txt "$OUT/' .. about.name .. '"' }
`,
    'sub/deep/a.txt': 'a\n',
    ...files,
  });
}
