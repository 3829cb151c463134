-- An entry without an image is an archive.
ALTER TABLE store_entries ALTER image DROP NOT NULL;

-- The code of an archive entry, or the source that is attached to an image.
CREATE TABLE store_archives (
    entry_id bigint PRIMARY KEY REFERENCES store_entries,
    upload_id bigint NOT NULL UNIQUE REFERENCES uploads,
    filename text NOT NULL,
    size bigint NOT NULL,
    digest text NOT NULL,
    uploaded_at timestamptz NOT NULL,
    -- All who see the entry may read it.
    open boolean NOT NULL
);
CALL protect('store_archives', '{open}');

-- Assets that are registered from an archive share its bytes.
ALTER TABLE files DROP CONSTRAINT files_upload_id_key;
CREATE INDEX ON files (upload_id);

CREATE OR REPLACE FUNCTION keep_file_content() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    IF EXISTS (SELECT FROM files WHERE upload_id IN (OLD.upload_id, NEW.upload_id))
        OR EXISTS (SELECT FROM store_archives WHERE upload_id IN (OLD.upload_id, NEW.upload_id))
    THEN
        RAISE EXCEPTION '% on chunks is refused: a file never changes', TG_OP;
    END IF;
    RETURN coalesce(NEW, OLD);
END $$;

-- What an archive unpacks to. It is read once, so that every reviewer sees the same.
CREATE TABLE store_files (
    entry_id bigint NOT NULL REFERENCES store_archives,
    path text COLLATE "C" NOT NULL,
    size bigint NOT NULL,
    digest text NOT NULL,
    executable boolean NOT NULL,
    unread text CHECK (unread IN ('binary', 'huge', 'undecodable')),
    text text CHECK ((text IS NULL) = (unread IS NOT NULL)),
    PRIMARY KEY (entry_id, path)
);
CALL protect('store_files', '{}');

ALTER TABLE store_comments
    ADD path text COLLATE "C",
    ADD line integer CHECK (line IS NULL OR (line > 0 AND path IS NOT NULL)),
    ADD FOREIGN KEY (entry_id, path) REFERENCES store_files;
CREATE TRIGGER protect_place BEFORE UPDATE OF path, line ON store_comments
    EXECUTE FUNCTION refuse_change('this record is permanent');

-- The organization must approve the code that runs on its datasets. This is kept apart from its
-- taking part, so that it outlasts a removal.
CREATE TABLE code_requirements (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    workspace_id bigint NOT NULL REFERENCES workspaces,
    organization_id bigint NOT NULL REFERENCES organizations,
    valid_from timestamptz NOT NULL,
    valid_to timestamptz NOT NULL DEFAULT 'infinity'
);
CREATE INDEX ON code_requirements (workspace_id);
CREATE UNIQUE INDEX ON code_requirements (workspace_id, organization_id) WHERE valid_to = 'infinity';
CALL protect('code_requirements', '{valid_to}');

CREATE TABLE code_approvals (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    workspace_id bigint NOT NULL REFERENCES workspaces,
    organization_id bigint NOT NULL REFERENCES organizations,
    digest text NOT NULL CHECK (digest ~ '^sha256:[0-9a-f]{64}$'),
    approved_by bigint NOT NULL REFERENCES users,
    valid_from timestamptz NOT NULL,
    valid_to timestamptz NOT NULL DEFAULT 'infinity'
);
CREATE INDEX ON code_approvals (workspace_id, digest);
CREATE UNIQUE INDEX ON code_approvals (workspace_id, organization_id, digest) WHERE valid_to = 'infinity';
CALL protect('code_approvals', '{valid_to}');

-- A Runner asks an organization to approve the digest of an algorithm or metric.
CREATE TABLE code_requests (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    workspace_id bigint NOT NULL REFERENCES workspaces,
    organization_id bigint NOT NULL REFERENCES organizations,
    digest text NOT NULL,
    asset_id bigint NOT NULL REFERENCES assets,
    asked_by bigint NOT NULL REFERENCES users,
    note text NOT NULL,
    asked_at timestamptz NOT NULL,
    closed_at timestamptz,
    declined_because text CHECK (declined_because IS NULL OR closed_at IS NOT NULL)
);
CREATE INDEX ON code_requests (workspace_id, digest);
CREATE UNIQUE INDEX ON code_requests (organization_id, workspace_id, digest, asked_by) WHERE closed_at IS NULL;
CALL protect('code_requests', '{closed_at, declined_because}');

-- When the executor that claimed the part last called about it.
ALTER TABLE run_parts ADD heard_at timestamptz;
UPDATE run_parts SET heard_at = now() WHERE status = 'running';
