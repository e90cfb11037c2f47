//go:build !linux

package shared

import (
	"errors"
	"os"
)

// Supported says whether [Write] works on this system.
const Supported = false

func create() (*os.File, error) { return nil, errors.ErrUnsupported }
