CREATE INDEX ON assets (digest) WHERE digest IS NOT NULL;
CREATE TRIGGER governed_uri BEFORE UPDATE ON assets FOR EACH ROW
    WHEN (OLD.kind IN ('dataset', 'algorithm', 'metric', 'model') AND NEW.uri IS DISTINCT FROM OLD.uri)
    EXECUTE FUNCTION refuse_change('the address of a governed asset never changes');

CREATE TABLE inputs (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    computation_id bigint NOT NULL REFERENCES computations,
    asset_id bigint NOT NULL REFERENCES assets,
    linked_by bigint NOT NULL REFERENCES users,
    valid_from timestamptz NOT NULL,
    valid_to timestamptz NOT NULL DEFAULT 'infinity'
);
CREATE INDEX ON inputs (asset_id, valid_to);
CREATE INDEX ON inputs (computation_id, valid_to);
CREATE UNIQUE INDEX ON inputs (computation_id, asset_id) WHERE valid_to = 'infinity';
CALL protect('inputs', '{valid_to}');

CREATE TABLE runs (
    id bigint PRIMARY KEY DEFAULT nextval('entity_ids'),
    workspace_id bigint NOT NULL REFERENCES workspaces,
    computation_id bigint NOT NULL REFERENCES computations,
    -- Counts the runs of one workspace, from 1.
    number integer NOT NULL,
    requested_by bigint NOT NULL REFERENCES users,
    organization_id bigint NOT NULL REFERENCES organizations,
    -- The one worker that uploads the outputs.
    uploader_id bigint NOT NULL REFERENCES organizations,
    -- As they were at authorization: later edits of the computation do not reach the run.
    parameters jsonb NOT NULL,
    strict_inheritance boolean NOT NULL,
    status text NOT NULL CHECK (status IN ('authorized', 'running', 'completed', 'failed', 'cancelled')),
    failure text,
    scores jsonb,
    created_at timestamptz NOT NULL,
    ended_at timestamptz,
    UNIQUE (workspace_id, number)
);
CREATE INDEX ON runs (computation_id, id);
CALL protect('runs', '{status, failure, scores, ended_at}');
CREATE TRIGGER ended_for_good BEFORE UPDATE ON runs FOR EACH ROW WHEN (OLD.ended_at IS NOT NULL)
    EXECUTE FUNCTION refuse_change('this run has ended');

CREATE TABLE run_inputs (
    run_id bigint NOT NULL REFERENCES runs,
    asset_id bigint NOT NULL REFERENCES assets,
    PRIMARY KEY (run_id, asset_id)
);
CREATE INDEX ON run_inputs (asset_id);
CALL protect('run_inputs', '{}');

CREATE TABLE executors (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    organization_id bigint NOT NULL REFERENCES organizations,
    name text NOT NULL,
    secret_hash bytea NOT NULL UNIQUE,
    created_at timestamptz NOT NULL,
    revoked_at timestamptz
);
CREATE INDEX ON executors (organization_id);

-- The part of a run that one organization's executor does.
CREATE TABLE run_parts (
    run_id bigint NOT NULL REFERENCES runs,
    organization_id bigint NOT NULL REFERENCES organizations,
    status text NOT NULL CHECK (status IN ('waiting', 'running', 'completed', 'failed')),
    claimed_by bigint REFERENCES executors CHECK ((claimed_by IS NULL) = (status = 'waiting')),
    PRIMARY KEY (run_id, organization_id)
);
CREATE INDEX ON run_parts (organization_id, run_id);
CALL protect('run_parts', '{status, claimed_by}');

-- One row for each governed asset. A null list means public.
CREATE TABLE terms (
    asset_id bigint PRIMARY KEY REFERENCES assets,
    process bigint[],
    download bigint[],
    -- The next three are set for the output of a run.
    run_id bigint REFERENCES runs,
    computation_id bigint REFERENCES computations,
    output text CHECK (output IN ('model', 'head', 'trunk')),
    CHECK (num_nonnulls(run_id, computation_id, output) IN (0, 3)),
    CONSTRAINT download_implies_process CHECK (process IS NULL OR coalesce(download <@ process, false)),
    UNIQUE (run_id, output)
);
CALL protect('terms', '{}');

CREATE FUNCTION keep_governed_placement() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    IF EXISTS (SELECT FROM terms WHERE asset_id = OLD.asset_id) THEN
        RAISE EXCEPTION 'UPDATE on placements is refused: a governed asset is never moved or deleted';
    END IF;
    RETURN NEW;
END $$;
CREATE TRIGGER keep_governed BEFORE UPDATE ON placements FOR EACH ROW WHEN (OLD.ancestors = '{}')
    EXECUTE FUNCTION keep_governed_placement();

CREATE TABLE withdrawals (
    asset_id bigint PRIMARY KEY REFERENCES terms,
    at timestamptz NOT NULL
);
CALL protect('withdrawals', '{}');

-- An upload writes its chunks one by one and becomes a file only at its end, so that it holds no
-- connection or lock while it waits for the client. Chunks that belong to no file are swept away.
CREATE TABLE uploads (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    last_written_at timestamptz NOT NULL DEFAULT now()
);

CREATE TABLE chunks (
    upload_id bigint NOT NULL REFERENCES uploads ON DELETE CASCADE,
    position integer NOT NULL,
    content bytea NOT NULL,
    PRIMARY KEY (upload_id, position)
);
-- Archives and models hardly compress.
ALTER TABLE chunks ALTER content SET STORAGE EXTERNAL;

CREATE TABLE files (
    asset_id bigint NOT NULL REFERENCES terms,
    part text NOT NULL CHECK (part IN ('opener', 'description', 'archive', 'model')),
    upload_id bigint NOT NULL UNIQUE REFERENCES uploads,
    filename text NOT NULL,
    size bigint NOT NULL,
    digest text NOT NULL,
    uploaded_at timestamptz NOT NULL,
    PRIMARY KEY (asset_id, part)
);
CALL protect('files', '{}');

CREATE FUNCTION keep_file_content() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    IF EXISTS (SELECT FROM files WHERE upload_id IN (OLD.upload_id, NEW.upload_id)) THEN
        RAISE EXCEPTION '% on chunks is refused: a file never changes', TG_OP;
    END IF;
    RETURN coalesce(NEW, OLD);
END $$;
CREATE TRIGGER keep_content BEFORE INSERT OR UPDATE OR DELETE ON chunks FOR EACH ROW
    EXECUTE FUNCTION keep_file_content();
CREATE TRIGGER keep_all_content BEFORE TRUNCATE ON chunks EXECUTE FUNCTION refuse_change('a file never changes');
