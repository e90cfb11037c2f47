-- Clusters and a log with rows in it, in format 1, from pg_dump. Every later release must open it, so never change this file.

CREATE SCHEMA nearsight_format1_cluster;

CREATE FUNCTION nearsight_format1_cluster.clusters_nearsight_log() RETURNS trigger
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
        IF TG_OP = 'UPDATE' AND record_image_eq(ROW(OLD."src", OLD."dst"), ROW(NEW."src", NEW."dst")) THEN
          RETURN NULL;
        END IF;
        touched := array_remove(ARRAY[OLD."src"::text COLLATE "C", OLD."dst"::text COLLATE "C", NEW."src"::text COLLATE "C", NEW."dst"::text COLLATE "C"], NULL);
      END CASE;
    EXCEPTION WHEN undefined_column OR datatype_mismatch THEN
      NULL;
    END;
  END IF;
  IF to_regclass(E'"nearsight_format1_cluster"."clusters_nearsight_log"') IS NOT NULL THEN
    INSERT INTO "nearsight_format1_cluster"."clusters_nearsight_log" (vertex) SELECT unnest(touched);
    PERFORM pg_notify('nearsight_2bde1af4fda3ee35', '');
  END IF;
  RETURN NULL;
END
$$;

COMMENT ON FUNCTION nearsight_format1_cluster.clusters_nearsight_log() IS '{"nearsight":"log","format":1,"columns":[{"table":"nearsight_format1_cluster.edges","name":"src","id":true},{"table":"nearsight_format1_cluster.edges","name":"dst","id":true}]}';

CREATE TABLE nearsight_format1_cluster.clusters (
    vertex integer NOT NULL,
    answer integer NOT NULL
);

COMMENT ON TABLE nearsight_format1_cluster.clusters IS '{"nearsight":"solution","format":1,"options":{"algorithm":"greedy","from":"nearsight_format1_cluster.edges.src","id-type":"integer","order":"random","problem":"cluster","randomness":"hash","seed":"0","to":"nearsight_format1_cluster.edges.dst"},"log":"1074346e064f12981489ee17c788721b"}';

CREATE TABLE nearsight_format1_cluster.clusters_nearsight_log (
    vertex text
);

ALTER TABLE ONLY nearsight_format1_cluster.clusters_nearsight_log REPLICA IDENTITY FULL;

COMMENT ON TABLE nearsight_format1_cluster.clusters_nearsight_log IS '{"nearsight":"log","format":1,"columns":[{"table":"nearsight_format1_cluster.edges","name":"src","id":true},{"table":"nearsight_format1_cluster.edges","name":"dst","id":true}]}';

CREATE TABLE nearsight_format1_cluster.edges (
    src integer,
    dst integer
);

INSERT INTO nearsight_format1_cluster.clusters VALUES
	(1, 3),
	(2, 3),
	(3, 3),
	(4, 5),
	(5, 5),
	(6, 7),
	(7, 7);

INSERT INTO nearsight_format1_cluster.clusters_nearsight_log VALUES
	('8'),
	('9');

INSERT INTO nearsight_format1_cluster.edges VALUES
	(1, 2),
	(2, 3),
	(1, 3),
	(4, 5),
	(6, 7),
	(8, 9);

ALTER TABLE ONLY nearsight_format1_cluster.clusters
    ADD CONSTRAINT clusters_pkey PRIMARY KEY (vertex);

CREATE TRIGGER nearsight_2bde1af4fda3ee35_0 AFTER INSERT OR DELETE OR UPDATE ON nearsight_format1_cluster.edges FOR EACH ROW EXECUTE FUNCTION nearsight_format1_cluster.clusters_nearsight_log('0');

ALTER TABLE nearsight_format1_cluster.edges ENABLE ALWAYS TRIGGER nearsight_2bde1af4fda3ee35_0;

CREATE TRIGGER nearsight_2bde1af4fda3ee35_0_truncate AFTER TRUNCATE ON nearsight_format1_cluster.edges FOR EACH STATEMENT EXECUTE FUNCTION nearsight_format1_cluster.clusters_nearsight_log('0');

ALTER TABLE nearsight_format1_cluster.edges ENABLE ALWAYS TRIGGER nearsight_2bde1af4fda3ee35_0_truncate;

REVOKE ALL ON FUNCTION nearsight_format1_cluster.clusters_nearsight_log() FROM PUBLIC;

GRANT SELECT ON TABLE nearsight_format1_cluster.clusters_nearsight_log TO PUBLIC;

