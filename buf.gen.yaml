version: v2
inputs:
  - directory: lib/formats/protocol
plugins:
  - local: protoc-gen-es
    out: lib/formats/protocol
    opt: [target=ts, erasable_syntax=true]
