-- Deleting a workspace, computation or asset only ends it, so its slug stays taken and its past answerable.
CREATE TABLE workspaces (
    id bigint PRIMARY KEY DEFAULT nextval('entity_ids'),
    slug slug NOT NULL UNIQUE,
    name text NOT NULL,
    require_approved_algorithms boolean NOT NULL,
    strict_inheritance boolean NOT NULL DEFAULT false,
    valid_from timestamptz NOT NULL,
    valid_to timestamptz NOT NULL DEFAULT 'infinity'
);
CALL protect('workspaces', '{name, require_approved_algorithms, strict_inheritance, valid_to}');

CREATE TABLE workspace_members (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    workspace_id bigint NOT NULL REFERENCES workspaces,
    user_id bigint NOT NULL REFERENCES users,
    role text NOT NULL CHECK (role IN ('administrator', 'member')),
    granted_by bigint NOT NULL REFERENCES users,
    expires_at timestamptz,
    valid_from timestamptz NOT NULL,
    valid_to timestamptz NOT NULL DEFAULT 'infinity'
);
CREATE INDEX ON workspace_members (user_id, workspace_id, valid_to);
CREATE INDEX ON workspace_members (workspace_id, role, valid_to);
CREATE UNIQUE INDEX ON workspace_members (workspace_id, user_id) WHERE valid_to = 'infinity';
CALL protect('workspace_members', '{valid_to}');

CREATE TABLE workspace_organizations (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    workspace_id bigint NOT NULL REFERENCES workspaces,
    organization_id bigint NOT NULL REFERENCES organizations,
    model_export_enabled boolean NOT NULL,
    valid_from timestamptz NOT NULL,
    valid_to timestamptz NOT NULL DEFAULT 'infinity'
);
CREATE INDEX ON workspace_organizations (workspace_id, organization_id, valid_to);
CREATE UNIQUE INDEX ON workspace_organizations (workspace_id, organization_id) WHERE valid_to = 'infinity';
CALL protect('workspace_organizations', '{valid_to}');

CREATE TABLE computations (
    id bigint PRIMARY KEY DEFAULT nextval('entity_ids'),
    workspace_id bigint NOT NULL REFERENCES workspaces,
    slug slug NOT NULL,
    task text NOT NULL CHECK (task IN ('train', 'aggregate', 'composite', 'test')),
    name text NOT NULL,
    description text NOT NULL,
    parameters jsonb NOT NULL,
    -- Members without a role may find it, in order to ask for one.
    listed boolean NOT NULL DEFAULT false,
    archived_at timestamptz,
    valid_from timestamptz NOT NULL,
    valid_to timestamptz NOT NULL DEFAULT 'infinity',
    UNIQUE (workspace_id, slug)
);
CALL protect('computations', '{name, description, parameters, listed, archived_at, valid_to}');

CREATE TABLE custom_roles (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    workspace_id bigint NOT NULL REFERENCES workspaces,
    slug slug NOT NULL,
    name text NOT NULL,
    actions text[] NOT NULL
        CHECK (actions <@ '{owner, view, edit, run, provide_data, provide_algo, consume_result}'),
    valid_from timestamptz NOT NULL,
    valid_to timestamptz NOT NULL DEFAULT 'infinity'
);
CREATE INDEX ON custom_roles (workspace_id, valid_to);
CREATE UNIQUE INDEX ON custom_roles (workspace_id, slug) WHERE valid_to = 'infinity';
CALL protect('custom_roles', '{valid_to}');

-- Here and in shares, expires_at is what was asked for. valid_to is the earliest of that, a revocation
-- and the end of the user's membership, so an expired membership takes them along with no job to run.
CREATE TABLE role_assignments (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    workspace_id bigint NOT NULL REFERENCES workspaces,
    computation_id bigint NOT NULL REFERENCES computations,
    user_id bigint NOT NULL REFERENCES users,
    -- A built-in role, or the slug of one of the workspace's own.
    role slug NOT NULL,
    granted_by bigint NOT NULL REFERENCES users,
    expires_at timestamptz,
    valid_from timestamptz NOT NULL,
    valid_to timestamptz NOT NULL DEFAULT 'infinity'
);
CREATE INDEX ON role_assignments (computation_id, user_id, valid_to);
CREATE INDEX ON role_assignments (user_id, workspace_id, valid_to);
CREATE INDEX ON role_assignments (workspace_id, valid_to) WHERE valid_to <> 'infinity';
CREATE UNIQUE INDEX ON role_assignments (computation_id, user_id, role) WHERE valid_to = 'infinity';
CALL protect('role_assignments', '{valid_to}');

CREATE TABLE assets (
    id bigint PRIMARY KEY DEFAULT nextval('entity_ids'),
    workspace_id bigint NOT NULL REFERENCES workspaces,
    slug slug NOT NULL,
    kind text NOT NULL CHECK (kind IN ('array', 'file', 'group', 'dataset', 'algorithm', 'metric', 'model')),
    group_type text CHECK ((group_type IS NOT NULL) = (kind = 'group')),
    name text NOT NULL,
    description text NOT NULL,
    uri text,
    digest text CHECK (digest ~ '^sha256:[0-9a-f]{64}$'),
    -- Members without access may find it, in order to ask for a share.
    listed boolean NOT NULL DEFAULT false,
    created_by bigint NOT NULL REFERENCES users,
    created_at timestamptz NOT NULL,
    UNIQUE (workspace_id, slug)
);
CALL protect('assets', '{name, description, uri, listed}');

-- Where an asset is and whose it is. An asset exists for as long as it has a placement.
CREATE TABLE placements (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    workspace_id bigint NOT NULL REFERENCES workspaces,
    asset_id bigint NOT NULL REFERENCES assets,
    owner_user_id bigint REFERENCES users,
    owner_organization_id bigint REFERENCES organizations,
    owner_id bigint GENERATED ALWAYS AS (coalesce(owner_user_id, owner_organization_id)) STORED,
    -- The groups above it, outermost first.
    ancestors bigint[] NOT NULL CHECK (cardinality(ancestors) <= 32 AND asset_id <> ALL (ancestors)),
    -- Their slugs and its own, joined by spaces. A space sorts before anything in a slug,
    -- so this orders a tree depth first and makes each subtree one range.
    tree_path text COLLATE "C" NOT NULL,
    valid_from timestamptz NOT NULL,
    valid_to timestamptz NOT NULL DEFAULT 'infinity',
    CHECK (num_nonnulls(owner_user_id, owner_organization_id) = 1)
);
CREATE INDEX ON placements (asset_id, valid_to);
CREATE INDEX ON placements (workspace_id, tree_path);
CREATE INDEX ON placements (owner_id, workspace_id);
CREATE INDEX ON placements USING gin (ancestors) WITH (fastupdate = off);
CREATE UNIQUE INDEX ON placements (asset_id) WHERE valid_to = 'infinity';
CALL protect('placements', '{valid_to}');

CREATE TABLE shares (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    workspace_id bigint NOT NULL REFERENCES workspaces,
    asset_id bigint NOT NULL REFERENCES assets,
    -- With neither of these, the share is for everyone in the workspace.
    user_id bigint REFERENCES users,
    organization_id bigint REFERENCES organizations,
    grantee_id bigint GENERATED ALWAYS AS (coalesce(user_id, organization_id, 0)) STORED,
    read boolean NOT NULL,
    write boolean NOT NULL,
    read_contents boolean NOT NULL,
    write_contents boolean NOT NULL,
    granted_by bigint NOT NULL REFERENCES users,
    expires_at timestamptz,
    valid_from timestamptz NOT NULL,
    valid_to timestamptz NOT NULL DEFAULT 'infinity',
    CHECK (user_id IS NULL OR organization_id IS NULL)
);
CREATE INDEX ON shares (asset_id, grantee_id, valid_to);
CREATE INDEX ON shares (grantee_id, workspace_id, valid_to);
CREATE INDEX ON shares (workspace_id, valid_to) WHERE valid_to <> 'infinity';
CREATE UNIQUE INDEX ON shares (asset_id, grantee_id) WHERE valid_to = 'infinity';
CALL protect('shares', '{valid_to}');
