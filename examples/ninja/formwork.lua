-- For Debian's source package ninja-build, on POSIX. Copy this file to its top, and run `formwork test`.
project { name = "ninja", version = "1.11.1" }

command {
  name = "lexers",
  inputs = "src/*.in.cc",
  script = 'for file; do re2c -b -i --no-generation-date -o "$OUT/$(basename $file .in.cc).cc" $file; done',
}
command {
  name = "browse",
  inputs = "src/{inline.sh,browse.py}",
  script = 'mkdir "$OUT/build" && src/inline.sh kBrowsePy < src/browse.py > "$OUT/build/browse_py.h"',
}
c.library {
  name = "core",
  sources = { "src/*.cc", ":lexers" },
  excludes = "src/{*test,*bench,*win32,*.in,ninja,browse,lexer,depfile_parser}.cc",
  -- Not `includes`: src/getopt.h would hide the system's from the program.
  private_includes = "src",
  defines = "USE_PPOLL",
  cxxflags = "-Wno-deprecated",
}
c.program {
  name = "ninja",
  sources = "src/{ninja,browse}.cc",
  deps = { ":core", ":browse" },
  defines = { "NINJA_HAVE_BROWSE", NINJA_PYTHON = '"python3"' },
  install = true,
}
c.test {
  name = "ninja_test",
  sources = "src/{*_test,test}.cc",
  excludes = "src/{includes_normalize,msvc_helper}_test.cc",
  deps = ":core",
}
