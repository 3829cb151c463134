-- For each pair of username and slug, 1 if that user can read that asset.
SELECT string_agg((owner_id = ANY (grantees) OR EXISTS (
    SELECT FROM (
        SELECT DISTINCT ON (grantee_id) CASE WHEN shares.asset_id = assets.id THEN read ELSE read_contents END AS read
        FROM shares WHERE shares.asset_id = ANY (ancestors || assets.id) AND grantee_id + 0 = ANY (grantees) AND valid_to = 'infinity'
        ORDER BY grantee_id, array_position(ancestors, shares.asset_id) DESC NULLS FIRST
    ) nearest WHERE read))::int::text, '' ORDER BY place)
FROM unnest(%(usernames)s::text[], %(slugs)s::text[]) WITH ORDINALITY asked (username, slug, place)
JOIN users ON users.username = asked.username COLLATE "C"
JOIN user_states state ON state.user_id = users.id AND state.valid_to = 'infinity' AND active
JOIN workspace_members listed ON listed.user_id = users.id AND listed.workspace_id = 1000 AND listed.valid_to = 'infinity'
JOIN assets ON assets.workspace_id = 1000 AND assets.slug = asked.slug COLLATE "C"
JOIN placements ON placements.asset_id = assets.id AND placements.valid_to = 'infinity',
LATERAL (
    SELECT ARRAY[0, users.id] || array_agg(organization_id) AS grantees FROM organization_members member
    JOIN workspace_organizations part USING (organization_id)
    WHERE user_id = users.id AND member.valid_to = 'infinity' AND workspace_id = 1000 AND part.valid_to = 'infinity'
) counting
