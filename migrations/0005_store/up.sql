-- A person in the store is a user here, or a name at another server. Both draw their id from entity_ids.

-- One row for each address ever whitelisted, so that whitelisting it again yields the same people.
CREATE TABLE store_servers (
    id bigint PRIMARY KEY DEFAULT nextval('entity_ids'),
    -- Normalised, and all in lower case.
    url text COLLATE "C" NOT NULL UNIQUE
);
CALL protect('store_servers', '{}');

CREATE TABLE store_whitelistings (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    server_id bigint NOT NULL REFERENCES store_servers,
    -- The name, at that server, of whoever whitelisted it.
    whitelisted_by text NOT NULL,
    valid_from timestamptz NOT NULL,
    valid_to timestamptz NOT NULL DEFAULT 'infinity'
);
CREATE UNIQUE INDEX ON store_whitelistings (server_id) WHERE valid_to = 'infinity';
CALL protect('store_whitelistings', '{valid_to}');

CREATE TABLE store_remote_people (
    id bigint PRIMARY KEY DEFAULT nextval('entity_ids'),
    server_id bigint NOT NULL REFERENCES store_servers,
    username text COLLATE "C" NOT NULL,
    -- The organization_id that their server gave last. Null until their first call.
    organization bigint,
    UNIQUE (server_id, username)
);
CALL protect('store_remote_people', '{organization}');

-- Custom roles. The five fixed ones are in the code.
CREATE TABLE store_roles (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    -- The same in every version of one role, as is the slug.
    role_id bigint NOT NULL DEFAULT nextval('entity_ids'),
    slug slug NOT NULL CHECK (slug NOT IN ('root', 'store_manager', 'developer', 'reviewer', 'viewer')),
    name text NOT NULL,
    rules text[] NOT NULL,
    valid_from timestamptz NOT NULL,
    valid_to timestamptz NOT NULL DEFAULT 'infinity'
);
CREATE UNIQUE INDEX ON store_roles (slug) WHERE valid_to = 'infinity';
CALL protect('store_roles', '{valid_to}');

CREATE TABLE store_users (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    person_id bigint NOT NULL,
    roles text[] NOT NULL,
    rules text[] NOT NULL,
    valid_from timestamptz NOT NULL,
    valid_to timestamptz NOT NULL DEFAULT 'infinity'
);
CREATE INDEX ON store_users (person_id, valid_to);
CREATE UNIQUE INDEX ON store_users (person_id) WHERE valid_to = 'infinity';
CALL protect('store_users', '{valid_to}');

-- While no row holds, the defaults do.
CREATE TABLE store_policies (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    algorithm_view text NOT NULL CHECK (algorithm_view IN ('public', 'whitelisted', 'private')),
    min_reviewers integer NOT NULL CHECK (min_reviewers >= 1),
    min_reviewing_organizations integer NOT NULL CHECK (min_reviewing_organizations >= 0),
    independent_reviewers boolean NOT NULL,
    allowed_servers text[] NOT NULL,
    valid_from timestamptz NOT NULL,
    valid_to timestamptz NOT NULL DEFAULT 'infinity'
);
CREATE UNIQUE INDEX ON store_policies (valid_to) WHERE valid_to = 'infinity';
CALL protect('store_policies', '{valid_to}');

CREATE TABLE store_entries (
    id bigint PRIMARY KEY DEFAULT nextval('entity_ids'),
    name text NOT NULL,
    -- The name in lower case with single spaces. Entries that share it are versions of one algorithm.
    name_key text COLLATE "C" NOT NULL,
    image text NOT NULL,
    digest text NOT NULL CHECK (digest ~ '^sha256:[0-9a-f]{64}$'),
    code_url text,
    description text NOT NULL,
    submitter_id bigint NOT NULL,
    submitted_at timestamptz NOT NULL,
    edited_at timestamptz NOT NULL,
    status text NOT NULL
        CHECK (status IN ('awaiting_reviewers', 'under_review', 'approved', 'rejected', 'replaced', 'removed')),
    status_since timestamptz NOT NULL,
    -- Stays set once the entry is replaced or removed.
    approved_at timestamptz
);
CREATE INDEX ON store_entries (name_key, id);
CREATE INDEX ON store_entries (digest);
CREATE INDEX ON store_entries (status, id);
CREATE UNIQUE INDEX ON store_entries (name_key) WHERE status = 'approved';
CALL protect('store_entries', '{name, name_key, code_url, description, edited_at, status, status_since, approved_at}');

CREATE TRIGGER decided_stays_decided BEFORE UPDATE OF status ON store_entries FOR EACH ROW
WHEN (NEW.status NOT IN (OLD.status, 'removed')
    AND OLD.status NOT IN ('awaiting_reviewers', 'under_review')
    AND (OLD.status, NEW.status) <> ('approved', 'replaced'))
EXECUTE FUNCTION refuse_change('a decided entry is never judged again');

CREATE TABLE store_maintainers (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    name_key text COLLATE "C" NOT NULL,
    person_id bigint NOT NULL,
    first_submitter boolean NOT NULL,
    valid_from timestamptz NOT NULL,
    valid_to timestamptz NOT NULL DEFAULT 'infinity'
);
CREATE UNIQUE INDEX ON store_maintainers (name_key, person_id) WHERE valid_to = 'infinity';
CALL protect('store_maintainers', '{valid_to}');

-- A row is an assignment, which unassigning ends.
CREATE TABLE store_reviews (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    entry_id bigint NOT NULL REFERENCES store_entries,
    reviewer_id bigint NOT NULL,
    verdict text CHECK (verdict IN ('approved', 'rejected')),
    comment text NOT NULL DEFAULT '' CHECK (verdict <> 'rejected' OR comment <> ''),
    decided_at timestamptz CHECK ((decided_at IS NULL) = (verdict IS NULL)),
    -- The reviewer's organizations at the verdict. One joined afterwards does not count.
    organizations text[] NOT NULL DEFAULT '{}',
    valid_from timestamptz NOT NULL,
    valid_to timestamptz NOT NULL DEFAULT 'infinity'
);
CREATE UNIQUE INDEX ON store_reviews (entry_id, reviewer_id) WHERE valid_to = 'infinity';
CREATE INDEX ON store_reviews (reviewer_id) WHERE verdict IS NULL;
CALL protect('store_reviews', '{verdict, comment, decided_at, organizations, valid_to}');

CREATE TRIGGER one_verdict BEFORE UPDATE ON store_reviews FOR EACH ROW WHEN (OLD.verdict IS NOT NULL)
EXECUTE FUNCTION refuse_change('a verdict is given once');

CREATE TABLE store_comments (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    entry_id bigint NOT NULL REFERENCES store_entries,
    author_id bigint NOT NULL,
    at timestamptz NOT NULL,
    body text NOT NULL
);
CREATE INDEX ON store_comments (entry_id, id);
CALL protect('store_comments', '{}');
