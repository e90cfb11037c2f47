package dgraphtest

import (
	"context"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/nearsight/nearsight/internal/backend/dgraphpb"
)

// ProgramVariable names the environment variable that holds the path of a dgraph program that takes
// the flags of v1.1.
const ProgramVariable = "NEARSIGHT_TEST_DGRAPH_PROGRAM"

// A server's ports are these plus its offset.
const (
	zeroPort, zeroHTTPPort                  = 5080, 6080
	alphaPeerPort, alphaHTTPPort, alphaPort = 7080, 8080, 9080
)

// Cluster is a real Zero and one group of real Alphas, on loopback. They are killed when the test ends.
type Cluster struct {
	Zero   *Server
	Alphas []*Server
	// Database writes through any of the Alphas, and its Address lists them all.
	*Database
}

// Server is one process of a [Cluster].
type Server struct {
	// Address is that of its gRPC service.
	Address string

	arguments []string
	directory string
	process   *exec.Cmd
}

// StartCluster starts the program that [ProgramVariable] names, or skips the test.
func StartCluster(t testing.TB, alphas int) *Cluster {
	program := os.Getenv(ProgramVariable)
	if program == "" {
		t.Skip("set " + ProgramVariable + " to the path of a dgraph v1.1 program")
	}
	start := func(offset, port int, arguments ...string) *Server {
		s := &Server{Address: loopback(port + offset), directory: t.TempDir()}
		s.arguments = append(append([]string{program}, arguments...), "--bindall=false", "--trace=0", "--port_offset="+strconv.Itoa(offset))
		t.Cleanup(s.Kill)
		s.Start(t)
		return s
	}
	zeroOffset := freeOffset(t, zeroPort, zeroHTTPPort)
	c := &Cluster{Zero: start(zeroOffset, zeroPort, "zero", "--telemetry=false", "--replicas="+strconv.Itoa(alphas), "--my="+loopback(zeroPort+zeroOffset))}
	await(t, c.Zero, func(ctx context.Context) error { return hasLeader(ctx, loopback(zeroHTTPPort+zeroOffset)) })
	var addresses []string
	for range alphas {
		offset := freeOffset(t, alphaPeerPort, alphaHTTPPort, alphaPort)
		alpha := start(offset, alphaPort, "alpha", "--lru_mb=1024", "--zero="+c.Zero.Address, "--my="+loopback(alphaPeerPort+offset))
		alpha.AwaitServing(t)
		c.Alphas, addresses = append(c.Alphas, alpha), append(addresses, alpha.Address)
	}
	c.Database = connect(t, strings.Join(addresses, ","))
	c.disposable = true
	return c
}

func loopback(port int) string { return "127.0.0.1:" + strconv.Itoa(port) }

// freeOffset returns an offset at which all the ports are free, and below those that the system hands out.
func freeOffset(t testing.TB, ports ...int) int {
	isFree := func(offset int) bool {
		for _, port := range ports {
			listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", loopback(port+offset))
			if err != nil {
				return false
			}
			listener.Close()
		}
		return true
	}
	for range 100 {
		if offset := 10_000 + rand.IntN(10_000); isFree(offset) {
			return offset
		}
	}
	t.Fatal("found no free ports")
	return 0
}

func hasLeader(ctx context.Context, address string) error {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, "http://"+address+"/state", nil)
	if err != nil {
		return err
	}
	request.Close = true
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	var state struct {
		Zeros map[string]struct{ Leader bool }
	}
	if err := json.NewDecoder(response.Body).Decode(&state); err != nil || state.Zeros["1"].Leader {
		return err
	}
	return fmt.Errorf("no leader among %v", state.Zeros)
}

// Start starts the server, on the data that it had if it was killed.
func (s *Server) Start(t testing.TB) {
	log, err := os.Create(filepath.Join(s.directory, "log"))
	if err != nil {
		t.Fatal(err)
	}
	defer log.Close()
	process := exec.CommandContext(context.WithoutCancel(t.Context()), s.arguments[0], s.arguments[1:]...)
	process.Dir, process.Stdout, process.Stderr = s.directory, log, log
	if err := process.Start(); err != nil {
		t.Fatal(err)
	}
	s.process = process
}

// Kill ends the server without warning it.
func (s *Server) Kill() {
	if s.process != nil {
		_ = s.process.Process.Kill() // It may have ended by itself.
		_ = s.process.Wait()         // This reports the signal.
		s.process = nil
	}
}

// AwaitServing waits until an Alpha reads at a new timestamp.
func (s *Server) AwaitServing(t testing.TB) {
	conn := connect(t, s.Address).Conn
	await(t, s, func(ctx context.Context) error {
		request := &dgraphpb.Request{Query: "{ q(func: has(dgraph.type), first: 1) { uid } }"}
		return conn.Invoke(ctx, dgraphpb.QueryMethod, request, &dgraphpb.Response{})
	})
}

func await(t testing.TB, s *Server, try func(context.Context) error) {
	for deadline := time.Now().Add(3 * time.Minute); ; time.Sleep(100 * time.Millisecond) {
		ctx, cancel := context.WithTimeout(t.Context(), 5*time.Second)
		err := try(ctx)
		cancel()
		if err == nil {
			return
		} else if time.Now().After(deadline) {
			log, _ := os.ReadFile(filepath.Join(s.directory, "log"))
			t.Fatalf("%s did not start: %v\n%s", s.Address, err, log[max(0, len(log)-4000):])
		}
	}
}
