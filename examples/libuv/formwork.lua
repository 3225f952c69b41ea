-- For Debian's source package libuv1, on Linux. Copy this file to its top, and run `formwork test`.
project { name = "libuv", version = "1.44.2" }

c.config_header { name = "warnings", flags = { "-Wall", "-Wextra", "-Wno-unused-parameter", "-fno-strict-aliasing" } }
c.library {
  name = "uv",
  sources = {
    "src/*.c",
    "src/unix/{async,core,dl,epoll,fs,getaddrinfo,getnameinfo,linux-*,loop*,pipe,poll,process,procfs-exepath}.c",
    "src/unix/{proctitle,random-devurandom,random-getrandom,random-sysctl-linux,signal,stream,tcp,thread,tty,udp}.c",
  },
  deps = ":warnings",
  includes = "include",
  private_includes = "src",
  defines = { "_GNU_SOURCE", _FILE_OFFSET_BITS = 64 },
  cflags = "-fvisibility=hidden",
  links = { "pthread", "dl", "rt" },
  shared = true,
  version = "1.0.0",
  install = true,
}
c.program {
  name = "run-tests",
  sources = "test/{test-*,*-server,run-tests,runner,runner-unix}.c",
  deps = ":uv",
  links = { "m", "util" },
}

-- Some of the tests that use no network. Many others expect name servers, multicast and hosts that do not answer.
for _, part in ipairs { "async", "barrier", "fs_file", "fs_read", "idle", "loop", "thread_", "threadpool_queue", "timer" } do
  test {
    name = part,
    tools = ":run-tests",
    inputs = "test/fixtures",
    env = { UV_RUN_AS_ROOT = 1, UV_TEST_TIMEOUT_MULTIPLIER = 10 },
    -- The runner starts itself again by the path that it was given.
    script = "for name in $(run-tests --list | grep -o '^" .. part .. [[\w*'); do "$(command -v run-tests)" $name; done]],
  }
end
