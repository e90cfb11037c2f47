# Regenerate with: .ci/tool buf generate
# Each file lands in the directory that its go_package names.
version: v2
plugins:
  - local: [.ci/tool, protoc-gen-go]
    out: .
    opt: module=github.com/nearsight/nearsight
  - local: [.ci/tool, protoc-gen-go-grpc]
    out: .
    opt: module=github.com/nearsight/nearsight
  - local: [go, run, ./host/sidecar/internal/openapigen]
    out: .
