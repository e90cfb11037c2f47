package parquet

import (
	"errors"
	"fmt"
	"io/fs"
	"net/url"
	"os"
	"path"
	"path/filepath"
	"strings"

	"github.com/nearsight/nearsight/adapters/graphfile/internal/typed"
)

// OpenFolder reads the parts of one table, as Spark and DuckDB write them. A folder named key=value is a column.
func OpenFolder(folder string, limit Limit) (*typed.Table, error) {
	table := &typed.Table{}
	err := fs.WalkDir(os.DirFS(folder), ".", func(part string, entry fs.DirEntry, err error) error {
		switch name := path.Base(part); {
		case err != nil, part == ".":
			return err
		case name == "_temporary":
			return errors.New("the folder holds _temporary, so it is not written in full; wait for its writer, or run that again")
		case name == "_delta_log", name == ".hoodie":
			return errors.New("a Delta or Hudi table keeps deleted rows among its parts; export it as plain Parquet")
		case (name[0] == '_' || name[0] == '.') && entry.IsDir() && !strings.Contains(name, "="):
			return fs.SkipDir
		case name[0] == '_', name[0] == '.', entry.IsDir():
			return nil
		}
		file := closedFile(filepath.Join(folder, part))
		stat, err := os.Stat(string(file))
		var magic [4]byte
		if err == nil && stat.Mode().IsRegular() {
			_, _ = file.ReadAt(magic[:], 0) // A failure leaves no magic.
		}
		if err == nil && string(magic[:]) != "PAR1" {
			err = errors.New("this is not Parquet, which all the files of a directory must be; name one file in it")
		} else if err == nil {
			err = add(table, file, stat.Size(), limit, partitionOf(part))
		}
		if err != nil {
			return fmt.Errorf("%.200q: %w", part, err)
		}
		return nil
	})
	if err == nil && table.Names == nil {
		err = errors.New("the directory has no Parquet files; name the graph's file")
	}
	return table, err
}

func partitionOf(part string) (constants []constant) {
	for folder := range strings.SplitSeq(path.Dir(part), "/") {
		if unescaped, err := url.PathUnescape(folder); err == nil {
			folder = unescaped
		}
		if key, value, ok := strings.Cut(folder, "="); value == "__HIVE_DEFAULT_PARTITION__" {
			constants = append(constants, constant{name: key})
		} else if ok {
			constants = append(constants, constant{key, typed.Cell{Kind: typed.Untyped, Text: value}})
		}
	}
	return constants
}

// closedFile is a path that is opened for each read, since a folder may have more parts than a process may keep open.
type closedFile string

func (f closedFile) ReadAt(p []byte, offset int64) (int, error) {
	file, err := os.Open(string(f))
	if err != nil {
		return 0, err
	}
	defer file.Close()
	return file.ReadAt(p, offset)
}
