project { name = "shapes", version = "1.2.0" }
subdirectory "geometry"

c.program { name = "mktable", sources = "tools/mktable.c" }
command { name = "table", tools = ":mktable", inputs = "data/*.txt", script = 'cat data/*.txt | mktable > "$OUT/table.h"' }
c.program { name = "shapes", sources = "src/*.c", deps = { ":table", "geometry:geometry" }, install = true }
test { name = "smoke", tools = ":shapes", script = "shapes | grep hypotenuse" }
