package postgres

import (
	"bytes"
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/jackc/pgx/v5"
)

// rowSource is a statement that may give any number of rows. Its fields come in binary form, as nil
// for NULL, and are valid only until visit returns.
type rowSource struct {
	statement step
	visit     func(fields [][]byte) error
}

// fetchRows is how many rows a cursor gives at once. They take the server a few milliseconds.
const fetchRows = 10_000

// stream reads whole tables in the snapshot, by COPY. Under a statement_timeout, which a COPY would
// have to meet as a whole, and for a statement with parameters, which COPY does not take, it uses a cursor.
// It calls requested before each statement.
func (s *snapshot) stream(ctx context.Context, requested func(), sources ...rowSource) error {
	t, err := s.begin(ctx)
	if err != nil {
		return err
	}
	err = t.stream(ctx, requested, sources)
	t.conn.Release(ctx)
	if t.visitErr != nil {
		// The rows may be bad only because a table was altered, which an empty request finds out.
		return cmp.Or(s.run(ctx), t.visitErr)
	}
	return err
}

func (t *transaction) stream(ctx context.Context, requested func(), sources []rowSource) error {
	// The server counts as idle while the last rows of a statement are still being read.
	t.batch.Queue(stayOpenSQL)
	t.batch.Queue("SET LOCAL cursor_tuple_fraction = 1")
	requested()
	if err := t.send(ctx); err != nil {
		return err
	}
	for _, source := range sources {
		read := t.copy
		if t.timed || source.statement.arguments != nil {
			read = t.fetch
		}
		if err := read(ctx, source, requested); err != nil || t.visitErr != nil {
			return t.classify(ctx, err, false)
		}
	}
	requested()
	return t.commit(ctx)
}

func (t *transaction) copy(ctx context.Context, source rowSource, requested func()) error {
	requested()
	decoder := &copyDecoder{visit: func(fields [][]byte) error {
		t.visitErr = source.visit(fields)
		return t.visitErr
	}}
	_, err := t.conn.PgConn().CopyTo(ctx, decoder, "COPY ("+source.statement.sql+") TO STDOUT (FORMAT binary)")
	return err
}

func (t *transaction) fetch(ctx context.Context, source rowSource, requested func()) error {
	conn := t.conn.PgConn()
	requested()
	var declare pgx.Batch
	declare.Queue("CLOSE ALL")
	declare.Queue("DECLARE nearsight NO SCROLL CURSOR FOR "+source.statement.sql, source.statement.arguments...)
	if err := t.conn.SendBatch(ctx, &declare).Close(); err != nil {
		return err
	}
	for {
		requested()
		rows := conn.ExecParams(ctx, fmt.Sprintf("FETCH %d FROM nearsight", fetchRows), nil, nil, nil, []int16{pgx.BinaryFormatCode})
		for t.visitErr == nil && rows.NextRow() {
			t.visitErr = source.visit(rows.Values())
		}
		if tag, err := rows.Close(); err != nil || t.visitErr != nil || tag.RowsAffected() < fetchRows {
			return err
		}
	}
}

// copyDecoder reads COPY's binary format. The protocol promises that each message holds a whole row,
// and the first also holds the header.
type copyDecoder struct {
	visit  func(fields [][]byte) error
	fields [][]byte
	begun  bool
}

// copyHeader is the signature, no flags, and no extension.
const copyHeader = "PGCOPY\n\xff\r\n\x00" + "\x00\x00\x00\x00" + "\x00\x00\x00\x00"

var errCopyFormat = errors.New("the reply to COPY is malformed")

func (d *copyDecoder) Write(message []byte) (int, error) {
	data := message
	if !d.begun {
		if data, d.begun = bytes.CutPrefix(data, []byte(copyHeader)); !d.begun {
			return 0, errCopyFormat
		}
	}
	for len(data) >= 2 {
		count := int16(binary.BigEndian.Uint16(data))
		if data, d.fields = data[2:], d.fields[:0]; count == -1 { // the trailer
			break
		}
		for range count {
			if len(data) < 4 {
				return 0, errCopyFormat
			}
			var field []byte
			size := int(int32(binary.BigEndian.Uint32(data)))
			if data = data[4:]; size > len(data) {
				return 0, errCopyFormat
			} else if size >= 0 {
				field, data = data[:size], data[size:]
			}
			d.fields = append(d.fields, field)
		}
		if err := d.visit(d.fields); err != nil {
			return 0, err
		}
	}
	if len(data) > 0 {
		return 0, errCopyFormat
	}
	return len(message), nil
}
