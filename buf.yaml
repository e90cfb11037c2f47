version: v2
modules:
  - path: proto
lint:
  use: [STANDARD]
breaking:
  use: [FILE]
  # The generated packages are internal, so they may move.
  except: [FILE_SAME_GO_PACKAGE]
