-- Replays the events of the solution NAME, and counts the rows and the entities in which the result differs from it.
WITH since AS (SELECT * FROM NAME_events WHERE seq >= (SELECT max(seq) FROM NAME_events WHERE kind = 'reset')),
steps AS (
    SELECT *, lag(new) OVER w AS before, lead(seq) OVER w IS NULL AS last
    FROM since WHERE kind = 'answer' WINDOW w AS (PARTITION BY vertex ORDER BY seq)),
rows AS (SELECT new AS r FROM steps WHERE last AND new IS NOT NULL),
stored AS (SELECT to_jsonb(t) AS r FROM NAME t),
alive AS (
    SELECT entity FROM since WHERE kind IN ('created', 'split')
    EXCEPT ALL SELECT entity FROM since WHERE kind IN ('merged', 'retired')),
entities AS (SELECT DISTINCT (r->>'entity')::bigint FROM stored WHERE r ? 'entity')
SELECT (SELECT count(*) FROM ((TABLE rows EXCEPT TABLE stored) UNION ALL (TABLE stored EXCEPT TABLE rows)) d)
    + (SELECT count(*) FROM ((TABLE alive EXCEPT ALL TABLE entities) UNION ALL (TABLE entities EXCEPT TABLE alive)) d)
    + (SELECT count(*) FROM steps WHERE old IS DISTINCT FROM before OR old IS NOT DISTINCT FROM new)
    + (SELECT max(seq) - min(seq) + 1 - count(*) FROM NAME_events)
