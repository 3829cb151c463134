-- The slug of every asset that one user can read.
WITH me AS (SELECT id FROM users WHERE username = %(username)s), grantees AS (
    SELECT id FROM me UNION ALL SELECT 0
    UNION ALL SELECT organization_id FROM me JOIN organization_members member ON user_id = me.id AND member.valid_to = 'infinity'
    JOIN workspace_organizations part USING (organization_id) WHERE workspace_id = 1000 AND part.valid_to = 'infinity'
), mine AS (
    SELECT asset_id, grantee_id, read, read_contents FROM shares
    WHERE grantee_id = ANY (ARRAY(SELECT id FROM grantees)) AND workspace_id = 1000 AND valid_to = 'infinity'
), readable AS (
    SELECT asset_id FROM mine WHERE read
    UNION SELECT asset_id FROM placements
    WHERE owner_id = ANY (ARRAY(SELECT id FROM grantees)) AND workspace_id = 1000 AND valid_to = 'infinity'
    UNION SELECT inside.asset_id FROM mine above
    JOIN placements inside ON ancestors @> ARRAY[above.asset_id] AND valid_to = 'infinity'
    WHERE read_contents AND NOT EXISTS (
        SELECT FROM unnest(ancestors[array_position(ancestors, above.asset_id) + 1:] || inside.asset_id) step
        WHERE (step, above.grantee_id) IN (SELECT asset_id, grantee_id FROM mine))
)
SELECT coalesce(string_agg(slug, ','), '') FROM readable JOIN assets ON id = asset_id
