package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"testing"

	"github.com/nearsight/nearsight/plugin"
)

// The test binary stands in for the nearsight command.
func TestMain(m *testing.M) {
	plugin.Serve()
	os.Exit(m.Run())
}

func Example() {
	self, err := os.Executable()
	fmt.Println(errors.Join(err, os.Chdir("../.."), run(context.Background(), self)))
	// Output:
	// [Anvil Bramble Cinder] [true false false]
	// [1 2 3] [false true false]
	// <nil>
}
