-- Where an organization keeps shared assets, behind a gate that it runs itself.
CREATE TABLE storages (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    workspace_id bigint NOT NULL REFERENCES workspaces,
    organization_id bigint NOT NULL REFERENCES organizations,
    slug slug NOT NULL,
    name text NOT NULL,
    -- Like every path below, bucket/key without the scheme. It ends in a slash.
    prefix text COLLATE "C" NOT NULL,
    endpoint text NOT NULL,
    -- Of the gate's token.
    secret_hash bytea NOT NULL UNIQUE,
    created_by bigint NOT NULL REFERENCES users,
    created_at timestamptz NOT NULL,
    removed_at timestamptz,
    -- What a gate said last, and when.
    reported_at timestamptz,
    gate_version text,
    gate_problem text,
    survey_wanted boolean NOT NULL DEFAULT false,
    surveyed_at timestamptz,
    survey_complete boolean NOT NULL DEFAULT true,
    UNIQUE (workspace_id, slug)
);
CALL protect('storages', '{name, endpoint, secret_hash, removed_at, reported_at, gate_version,
    gate_problem, survey_wanted, surveyed_at, survey_complete}');

-- What an asset covers, while an admin's confirmation of its address stands. No two places of a
-- storage overlap, so the only one that can cover a path is the last that does not sort after it.
CREATE TABLE confirmed_places (
    storage_id bigint NOT NULL REFERENCES storages,
    path text COLLATE "C" NOT NULL,
    asset_id bigint NOT NULL REFERENCES assets,
    confirmed_at timestamptz NOT NULL,
    PRIMARY KEY (storage_id, path)
);
CREATE INDEX ON confirmed_places (asset_id);

CREATE TABLE storage_keys (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    access_key_id text NOT NULL UNIQUE,
    -- Not a hash: S3's signatures can be checked only with the secret itself.
    secret text NOT NULL,
    storage_id bigint NOT NULL REFERENCES storages,
    user_id bigint NOT NULL REFERENCES users,
    name text NOT NULL,
    -- Set for the key behind a download link, which gets this one object and nothing else.
    only_path text,
    created_at timestamptz NOT NULL,
    expires_at timestamptz NOT NULL,
    last_used_at timestamptz
);
CREATE INDEX ON storage_keys (user_id);

-- What gates have reported, summed up by day (UTC).
CREATE TABLE asset_use (
    workspace_id bigint NOT NULL REFERENCES workspaces,
    asset_id bigint NOT NULL REFERENCES assets,
    user_id bigint NOT NULL REFERENCES users,
    day date NOT NULL,
    reads bigint NOT NULL,
    writes bigint NOT NULL,
    last_read_at timestamptz,
    last_written_at timestamptz,
    PRIMARY KEY (asset_id, user_id, day)
);
CREATE INDEX ON asset_use (workspace_id, day);

-- What a gate found under the prefix when it last looked.
CREATE TABLE storage_findings (
    storage_id bigint NOT NULL REFERENCES storages,
    path text COLLATE "C" NOT NULL,
    kind text NOT NULL CHECK (kind IN ('array', 'group', 'folder', 'file')),
    bytes bigint,
    PRIMARY KEY (storage_id, path)
);
