-- Users, organizations, workspaces, computations and assets draw from one sequence,
-- so an id used for the wrong kind of thing matches nothing.
CREATE SEQUENCE entity_ids;

CREATE DOMAIN slug AS text COLLATE "C" CHECK (VALUE ~ '^[a-z0-9][a-z0-9._-]{0,63}$');

CREATE FUNCTION refuse_change() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    RAISE EXCEPTION '% on % is refused: %', TG_OP, TG_TABLE_NAME, TG_ARGV[0];
END $$;

-- A fact holds from valid_from until just before valid_to. Only an end that has not come yet may move.
CREATE FUNCTION keep_the_past() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    IF NEW.valid_to <> OLD.valid_to AND least(NEW.valid_to, OLD.valid_to) < now() THEN
        RAISE EXCEPTION 'UPDATE on % is refused: the past does not change', TG_TABLE_NAME;
    END IF;
    RETURN NEW;
END $$;

-- Refuses deleting the rows of a table, and changing any column that is not named.
CREATE PROCEDURE protect(target regclass, changeable text[]) LANGUAGE plpgsql AS $$
DECLARE
    fixed text;
BEGIN
    SELECT string_agg(quote_ident(attname), ', ') INTO fixed FROM pg_attribute
    WHERE attrelid = target AND attnum > 0 AND NOT attisdropped AND attgenerated = ''
        AND attname <> ALL (changeable);
    EXECUTE format('CREATE TRIGGER protect BEFORE UPDATE OF %s OR DELETE OR TRUNCATE ON %s
        EXECUTE FUNCTION refuse_change(''this record is permanent'')', fixed, target);
    IF 'valid_to' = ANY (changeable) THEN
        EXECUTE format('ALTER TABLE %s ADD CHECK (valid_from <= valid_to)', target);
        EXECUTE format('CREATE TRIGGER keep_the_past BEFORE UPDATE ON %s
            FOR EACH ROW EXECUTE FUNCTION keep_the_past()', target);
    END IF;
END $$;

CREATE TABLE installation (
    only_row boolean PRIMARY KEY DEFAULT true CHECK (only_row),
    -- Encrypts session cookies, and is shared by every instance.
    cookie_key bytea NOT NULL,
    purpose text NOT NULL CHECK (purpose IN ('service', 'unfinished_demo', 'demo'))
);

CREATE TABLE users (
    id bigint PRIMARY KEY DEFAULT nextval('entity_ids'),
    username slug NOT NULL UNIQUE,
    name text NOT NULL,
    email text,
    password_hash text,
    -- A session counts only while its epoch equals this, so raising it also ends a sign-in in flight.
    session_epoch integer NOT NULL DEFAULT 0
);
CALL protect('users', '{name, email, password_hash, session_epoch}');

CREATE TABLE user_states (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    user_id bigint NOT NULL REFERENCES users,
    active boolean NOT NULL,
    platform_admin boolean NOT NULL,
    valid_from timestamptz NOT NULL,
    valid_to timestamptz NOT NULL DEFAULT 'infinity'
);
CREATE INDEX ON user_states (user_id, valid_to);
CREATE UNIQUE INDEX ON user_states (user_id) WHERE valid_to = 'infinity';
CREATE INDEX ON user_states (valid_to) WHERE platform_admin;
CALL protect('user_states', '{valid_to}');

CREATE TABLE organizations (
    id bigint PRIMARY KEY DEFAULT nextval('entity_ids'),
    slug slug NOT NULL UNIQUE,
    name text NOT NULL
);
CALL protect('organizations', '{name}');

CREATE TABLE organization_members (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    organization_id bigint NOT NULL REFERENCES organizations,
    user_id bigint NOT NULL REFERENCES users,
    role text NOT NULL CHECK (role IN ('admin', 'member')),
    valid_from timestamptz NOT NULL,
    valid_to timestamptz NOT NULL DEFAULT 'infinity'
);
CREATE INDEX ON organization_members (user_id, valid_to);
CREATE INDEX ON organization_members (organization_id, valid_to);
CREATE UNIQUE INDEX ON organization_members (organization_id, user_id) WHERE valid_to = 'infinity';
CALL protect('organization_members', '{valid_to}');

-- Secrets below are stored as their SHA-256, so reading the database signs nobody in.
CREATE TABLE sessions (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    key_hash bytea NOT NULL UNIQUE,
    user_id bigint NOT NULL REFERENCES users,
    epoch integer NOT NULL,
    state jsonb NOT NULL,
    browser text NOT NULL,
    address text NOT NULL,
    created_at timestamptz NOT NULL DEFAULT now(),
    last_seen_at timestamptz NOT NULL DEFAULT now()
);
CREATE INDEX ON sessions (user_id);

CREATE TABLE api_tokens (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    secret_hash bytea NOT NULL UNIQUE,
    user_id bigint NOT NULL REFERENCES users,
    name text NOT NULL,
    created_at timestamptz NOT NULL DEFAULT now(),
    last_used_at timestamptz
);
CREATE INDEX ON api_tokens (user_id);

CREATE TABLE password_links (
    secret_hash bytea PRIMARY KEY,
    -- Null in the link that sets up the first platform administrator.
    user_id bigint REFERENCES users,
    expires_at timestamptz NOT NULL
);

CREATE TABLE sign_in_failures (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    -- Hashed, since people type passwords into the name field.
    name_hash bytea NOT NULL,
    address text NOT NULL,
    at timestamptz NOT NULL DEFAULT now()
);
CREATE INDEX ON sign_in_failures (name_hash, at);
CREATE INDEX ON sign_in_failures (address, at);

-- Where each account has signed in from. Strangers elsewhere cannot lock it out of these.
CREATE TABLE familiar_addresses (
    name_hash bytea NOT NULL,
    address text NOT NULL,
    at timestamptz NOT NULL DEFAULT now(),
    PRIMARY KEY (name_hash, address)
);
