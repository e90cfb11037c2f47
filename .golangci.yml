version: "2"
run:
  tests: true
  allow-parallel-runners: true
linters:
  default: standard
  enable:
    - bodyclose
    - copyloopvar
    - depguard
    - errorlint
    - gocritic
    - intrange
    - misspell
    - nilerr
    - nolintlint
    - revive
    - thelper
    - unconvert
    - unparam
    - usestdlibvars
    - usetesting
  settings:
    # The layers, from the bottom up. A package imports only its own layer and those below; tests may reach further.
    #   internal/base < lca < adapters, internal/backend < internal/protocol < host, plugin < internal/app < host/sidecar < cmd
    depguard:
      rules:
        base:
          list-mode: lax
          files:
            - "${config-path}/internal/base/**"
            - "!$test"
          allow:
            - github.com/nearsight/nearsight/internal/base/
          deny:
            - pkg: github.com/nearsight/nearsight/
              desc: internal/base imports no other layer
        lca:
          list-mode: lax
          files:
            - "${config-path}/lca/**"
            - "!$test"
          allow:
            - github.com/nearsight/nearsight/internal/base/
            - github.com/nearsight/nearsight/lca
          deny:
            - pkg: github.com/nearsight/nearsight/
              desc: lca imports only internal/base
        backends:
          list-mode: lax
          files:
            - "${config-path}/adapters/**"
            - "${config-path}/internal/backend/**"
            - "!$test"
          allow:
            - github.com/nearsight/nearsight/internal/base/
            - github.com/nearsight/nearsight/lca
            - github.com/nearsight/nearsight/adapters
            - github.com/nearsight/nearsight/internal/backend/
          deny:
            - pkg: github.com/nearsight/nearsight/
              desc: adapters and internal/backend import only each other, lca and internal/base
        protocol:
          list-mode: lax
          files:
            - "${config-path}/internal/protocol/**"
            - "${config-path}/host/*.go"
            - "${config-path}/host/internal/**"
            - "!$test"
          allow:
            - github.com/nearsight/nearsight/internal/base/
            - github.com/nearsight/nearsight/lca
            - github.com/nearsight/nearsight/internal/protocol/
            - github.com/nearsight/nearsight/host/internal/
          deny:
            - pkg: github.com/nearsight/nearsight/
              desc: a host links no backend, so host and internal/protocol import only the protocol, lca and internal/base
        plugin:
          list-mode: lax
          files:
            - "${config-path}/plugin/**"
            - "!$test"
          deny:
            - pkg: github.com/nearsight/nearsight/host
              desc: plugin lies beside host, and below the application
            - pkg: github.com/nearsight/nearsight/internal/app/
              desc: plugin lies beside host, and below the application
        app:
          list-mode: lax
          files:
            - "${config-path}/internal/app/**"
            - "!$test"
          deny:
            - pkg: github.com/nearsight/nearsight/host/sidecar
              desc: internal/app lies below the service
        examples:
          list-mode: lax
          files:
            - "${config-path}/examples/**"
            - "!$test"
          deny:
            - pkg: github.com/nearsight/nearsight/internal/
              desc: users copy the examples, and cannot import an internal package
        unplaced:
          list-mode: lax
          files:
            - "${config-path}/**"
            - "!${config-path}/internal/{base,backend,protocol,app}/**"
            - "!${config-path}/{lca,adapters,plugin,cmd,examples,bench}/**"
            - "!${config-path}/host/*.go"
            - "!${config-path}/host/{internal,sidecar}/**"
            - "!$test"
          deny:
            - pkg: github.com/nearsight/nearsight/
              desc: this package is in no layer; move it into one
    misspell:
      ignore-rules: [color]
    nolintlint:
      require-explanation: true
      require-specific: true
    thelper:
      test: {begin: false}
      benchmark: {begin: false}
      tb: {begin: false, name: false}
  exclusions:
    generated: strict
    presets: [std-error-handling]
formatters:
  enable: [gofmt, goimports]
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
