c.library { name = "geometry", sources = "*.c", includes = "include", links = "m", shared = true, version = "1.2.0", install = true }
