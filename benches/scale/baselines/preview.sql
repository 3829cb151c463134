-- How many pairs of user and asset change when o0000, which has write on the arrays named and nothing else
-- in `half`, gets read on all of it instead. This checks the preview's total, and is not timed.
WITH people AS (
    SELECT user_id FROM organization_members JOIN organizations ON organizations.id = organization_id
    WHERE slug = 'o0000' AND valid_to = 'infinity'
), other_ways AS (
    SELECT user_id, user_id AS grantee FROM people
    UNION ALL SELECT user_id, organization_id FROM people JOIN organization_members USING (user_id)
    JOIN organizations ON organizations.id = organization_id WHERE slug <> 'o0000' AND valid_to = 'infinity'
), things AS (
    SELECT asset_id, ancestors || asset_id AS path, substring(tree_path FROM '[^ ]*$') = ANY (%(slugs)s) AS written
    FROM placements WHERE workspace_id = 1000 AND valid_to = 'infinity' AND tree_path >= 'half' AND tree_path < 'half!'
), given AS (
    SELECT DISTINCT ON (things.asset_id, grantee_id) things.asset_id, grantee_id, written,
        CASE WHEN step = things.asset_id THEN read ELSE read_contents END AS read,
        CASE WHEN step = things.asset_id THEN write ELSE write_contents END AS write
    FROM things, unnest(path) WITH ORDINALITY steps (step, depth)
    JOIN shares ON shares.asset_id = step AND valid_to = 'infinity' AND grantee_id IN (SELECT grantee FROM other_ways)
    ORDER BY things.asset_id, grantee_id, depth DESC
), unchanged AS (
    SELECT FROM given JOIN other_ways ON grantee = grantee_id GROUP BY asset_id, user_id
    HAVING bool_or(read) AND (bool_or(write) OR NOT bool_or(written))
)
SELECT (SELECT count(*) FROM people) * (SELECT count(*) FROM things) - (SELECT count(*) FROM unchanged)
