-- Nearly every question reads the shares on some assets, and finds all about them here.
DROP INDEX shares_asset_id_grantee_id_valid_to_idx;
CREATE INDEX shares_on_assets_idx ON shares (asset_id, grantee_id, valid_to)
    INCLUDE (user_id, organization_id, read, write, read_contents, write_contents, granted_by, expires_at, valid_from);

-- What someone owns, and what is governed, can be read in the order of a list.
DROP INDEX placements_owner_id_workspace_id_idx;
CREATE INDEX ON placements (owner_id, workspace_id, tree_path);
CREATE INDEX assets_governed_idx ON assets (workspace_id, slug)
    WHERE kind IN ('dataset', 'algorithm', 'metric', 'model');

-- For searching long lists by a part of a name. Without the extension that works as well, but reads every row.
CREATE PROCEDURE index_searches() LANGUAGE plpgsql AS $$
BEGIN
    CREATE EXTENSION IF NOT EXISTS pg_trgm;
    CREATE INDEX IF NOT EXISTS users_search_idx ON users USING gin (username gin_trgm_ops, name gin_trgm_ops);
    CREATE INDEX IF NOT EXISTS assets_search_idx ON assets USING gin (slug gin_trgm_ops, name gin_trgm_ops);
    CREATE INDEX IF NOT EXISTS computations_search_idx ON computations USING gin (slug gin_trgm_ops, name gin_trgm_ops);
EXCEPTION WHEN insufficient_privilege OR undefined_file OR feature_not_supported OR undefined_object THEN
    RAISE WARNING 'pg_trgm is not available, so searches will read every row: %', SQLERRM;
END $$;
CALL index_searches();
