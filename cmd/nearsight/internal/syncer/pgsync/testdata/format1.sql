-- What sync stores in format 1, from pg_dump. Every later release must open it, so never change this file.

CREATE SCHEMA nearsight_format1;

CREATE FUNCTION nearsight_format1.cover_nearsight_log() RETURNS trigger
    LANGUAGE plpgsql SECURITY DEFINER
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $$
DECLARE
  touched text[] := '{NULL}';
BEGIN
  IF TG_OP <> 'TRUNCATE' THEN
    BEGIN
      CASE TG_ARGV[0]
      WHEN '0' THEN
        IF TG_OP = 'UPDATE' AND record_image_eq(ROW(OLD."src", OLD."dst", OLD."w"), ROW(NEW."src", NEW."dst", NEW."w")) THEN
          RETURN NULL;
        END IF;
        touched := array_remove(ARRAY[E'a:' || OLD."src"::text COLLATE "C", E'b:' || OLD."dst"::text COLLATE "C", E'a:' || NEW."src"::text COLLATE "C", E'b:' || NEW."dst"::text COLLATE "C"], NULL);
      END CASE;
    EXCEPTION WHEN undefined_column OR datatype_mismatch THEN
      NULL;
    END;
  END IF;
  IF to_regclass(E'"nearsight_format1"."cover_nearsight_log"') IS NOT NULL THEN
    INSERT INTO "nearsight_format1"."cover_nearsight_log" (vertex) SELECT unnest(touched);
    PERFORM pg_notify('nearsight_ff043c5f51066756', '');
  END IF;
  RETURN NULL;
END
$$;

COMMENT ON FUNCTION nearsight_format1.cover_nearsight_log() IS '{"nearsight":"log","format":1,"columns":[{"table":"nearsight_format1.edges","name":"src","id":true,"prefix":"a:"},{"table":"nearsight_format1.edges","name":"dst","id":true,"prefix":"b:"},{"table":"nearsight_format1.edges","name":"w"}]}';

CREATE FUNCTION nearsight_format1.members_nearsight_log() RETURNS trigger
    LANGUAGE plpgsql SECURITY DEFINER
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $$
DECLARE
  touched text[] := '{NULL}';
BEGIN
  IF TG_OP <> 'TRUNCATE' THEN
    BEGIN
      CASE TG_ARGV[0]
      WHEN '0' THEN
        IF TG_OP = 'UPDATE' AND record_image_eq(ROW(OLD."src", OLD."dst", OLD."w"), ROW(NEW."src", NEW."dst", NEW."w")) THEN
          RETURN NULL;
        END IF;
        touched := array_remove(ARRAY[E'a:' || OLD."src"::text COLLATE "C", E'b:' || OLD."dst"::text COLLATE "C", E'a:' || NEW."src"::text COLLATE "C", E'b:' || NEW."dst"::text COLLATE "C"], NULL);
      END CASE;
    EXCEPTION WHEN undefined_column OR datatype_mismatch THEN
      NULL;
    END;
  END IF;
  IF to_regclass(E'"nearsight_format1"."members_nearsight_log"') IS NOT NULL THEN
    INSERT INTO "nearsight_format1"."members_nearsight_log" (vertex) SELECT unnest(touched);
    PERFORM pg_notify('nearsight_98c4e072797ce823', '');
  END IF;
  RETURN NULL;
END
$$;

COMMENT ON FUNCTION nearsight_format1.members_nearsight_log() IS '{"nearsight":"log","format":1,"columns":[{"table":"nearsight_format1.edges","name":"src","id":true,"prefix":"a:"},{"table":"nearsight_format1.edges","name":"dst","id":true,"prefix":"b:"},{"table":"nearsight_format1.edges","name":"w"}]}';

CREATE TABLE nearsight_format1.cover (
    side text NOT NULL,
    vertex integer NOT NULL,
    answer boolean NOT NULL,
    partner_side text,
    partner integer,
    CONSTRAINT cover_check CHECK ((answer = (partner IS NOT NULL)))
);

COMMENT ON TABLE nearsight_format1.cover IS '{"nearsight":"solution","format":1,"options":{"algorithm":"greedy","from":"nearsight_format1.edges.src","id-type":"integer","order":"weight","problem":"cover","randomness":"hash","seed":"7","sides":"a,b","threshold":"0.5","to":"nearsight_format1.edges.dst","weight":"nearsight_format1.edges.w"},"log":"e422879965f26a8b1b7d21f1cd62253c"}';

CREATE TABLE nearsight_format1.cover_nearsight_log (
    vertex text
);

ALTER TABLE ONLY nearsight_format1.cover_nearsight_log REPLICA IDENTITY FULL;

COMMENT ON TABLE nearsight_format1.cover_nearsight_log IS '{"nearsight":"log","format":1,"columns":[{"table":"nearsight_format1.edges","name":"src","id":true,"prefix":"a:"},{"table":"nearsight_format1.edges","name":"dst","id":true,"prefix":"b:"},{"table":"nearsight_format1.edges","name":"w"}]}';

CREATE TABLE nearsight_format1.edges (
    src integer,
    dst integer,
    w real
);

CREATE TABLE nearsight_format1.members (
    side text NOT NULL,
    vertex integer NOT NULL,
    answer_side text NOT NULL,
    answer integer[] NOT NULL
);

COMMENT ON TABLE nearsight_format1.members IS '{"nearsight":"solution","format":1,"options":{"algorithm":"greedy","from":"nearsight_format1.edges.src","id-type":"integer","join":"strongest","order":"random","problem":"members","randomness":"hash","seed":"7","sides":"a,b","threshold":"0.5","to":"nearsight_format1.edges.dst","weight":"nearsight_format1.edges.w"},"log":"f862917b372dad01876b5320bd299782"}';

CREATE TABLE nearsight_format1.members_nearsight_log (
    vertex text
);

ALTER TABLE ONLY nearsight_format1.members_nearsight_log REPLICA IDENTITY FULL;

COMMENT ON TABLE nearsight_format1.members_nearsight_log IS '{"nearsight":"log","format":1,"columns":[{"table":"nearsight_format1.edges","name":"src","id":true,"prefix":"a:"},{"table":"nearsight_format1.edges","name":"dst","id":true,"prefix":"b:"},{"table":"nearsight_format1.edges","name":"w"}]}';

INSERT INTO nearsight_format1.cover VALUES
	('a', 2, false, NULL, NULL),
	('a', 3, true, 'b', 3),
	('a', 1, true, 'b', 1),
	('a', 4, false, NULL, NULL),
	('a', 5, true, 'b', 2),
	('b', 4, false, NULL, NULL),
	('b', 1, true, 'a', 1),
	('b', 3, true, 'a', 3),
	('b', 2, true, 'a', 5);

INSERT INTO nearsight_format1.edges VALUES
	(1, 1, 0.9),
	(1, 2, 0.8),
	(2, 1, 0.7),
	(2, 3, 0.6),
	(3, 3, 0.6),
	(4, 4, 0.1),
	(5, 2, 0.75);

INSERT INTO nearsight_format1.members VALUES
	('a', 2, 'a', '{2}'),
	('a', 3, 'a', '{3,3}'),
	('a', 1, 'a', '{1,1,2}'),
	('a', 4, 'a', '{4}'),
	('a', 5, 'a', '{5}'),
	('b', 4, 'b', '{4}'),
	('b', 1, 'a', '{1,1,2}'),
	('b', 3, 'a', '{3,3}'),
	('b', 2, 'a', '{1,1,2}');

ALTER TABLE ONLY nearsight_format1.cover
    ADD CONSTRAINT cover_pkey PRIMARY KEY (side, vertex);

ALTER TABLE ONLY nearsight_format1.members
    ADD CONSTRAINT members_pkey PRIMARY KEY (side, vertex);

CREATE INDEX edges_dst_idx ON nearsight_format1.edges USING btree (dst);

CREATE INDEX edges_src_idx ON nearsight_format1.edges USING btree (src);

CREATE TRIGGER nearsight_98c4e072797ce823_0 AFTER INSERT OR DELETE OR UPDATE ON nearsight_format1.edges FOR EACH ROW EXECUTE FUNCTION nearsight_format1.members_nearsight_log('0');

ALTER TABLE nearsight_format1.edges ENABLE ALWAYS TRIGGER nearsight_98c4e072797ce823_0;

CREATE TRIGGER nearsight_98c4e072797ce823_0_truncate AFTER TRUNCATE ON nearsight_format1.edges FOR EACH STATEMENT EXECUTE FUNCTION nearsight_format1.members_nearsight_log('0');

ALTER TABLE nearsight_format1.edges ENABLE ALWAYS TRIGGER nearsight_98c4e072797ce823_0_truncate;

CREATE TRIGGER nearsight_ff043c5f51066756_0 AFTER INSERT OR DELETE OR UPDATE ON nearsight_format1.edges FOR EACH ROW EXECUTE FUNCTION nearsight_format1.cover_nearsight_log('0');

ALTER TABLE nearsight_format1.edges ENABLE ALWAYS TRIGGER nearsight_ff043c5f51066756_0;

CREATE TRIGGER nearsight_ff043c5f51066756_0_truncate AFTER TRUNCATE ON nearsight_format1.edges FOR EACH STATEMENT EXECUTE FUNCTION nearsight_format1.cover_nearsight_log('0');

ALTER TABLE nearsight_format1.edges ENABLE ALWAYS TRIGGER nearsight_ff043c5f51066756_0_truncate;

