-- Holds its one row while Remit is set up to send mail. Without it nothing enters the outbox.
CREATE TABLE mail_service (
    only_row boolean PRIMARY KEY DEFAULT true CHECK (only_row)
);

CREATE TABLE outbox (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    -- The same at every try, so that a mail program can tell a repeat.
    message_id text NOT NULL DEFAULT gen_random_uuid()::text,
    recipient_name text,
    address text NOT NULL,
    subject text NOT NULL,
    body text NOT NULL,
    -- The page to link to. It may hold a one-time secret, so it goes with the body when the mail stops waiting.
    path text NOT NULL,
    state text NOT NULL DEFAULT 'waiting' CHECK (state IN ('waiting', 'sent', 'failed')),
    attempts integer NOT NULL DEFAULT 0,
    last_error text,
    created_at timestamptz NOT NULL DEFAULT now(),
    due_at timestamptz NOT NULL DEFAULT now(),
    give_up_at timestamptz NOT NULL,
    CHECK (state = 'waiting' OR (body = '' AND path = ''))
);
CREATE INDEX ON outbox (due_at, id) WHERE state = 'waiting';

-- Who has been told of which coming end. A grant that is extended has another end, and is told of again.
CREATE TABLE expiry_reminders (
    recipient_id bigint NOT NULL REFERENCES users,
    -- A workspace, computation or asset.
    resource_id bigint NOT NULL,
    -- A user, an organization, or 0 for everyone.
    holder_id bigint NOT NULL,
    ends_at timestamptz NOT NULL,
    PRIMARY KEY (recipient_id, resource_id, holder_id, ends_at)
);

CREATE TABLE reset_requests (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    name_hash bytea NOT NULL,
    address text NOT NULL,
    at timestamptz NOT NULL DEFAULT now()
);
CREATE INDEX ON reset_requests (name_hash);
CREATE INDEX ON reset_requests (address);

CREATE TABLE invitations (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    workspace_id bigint NOT NULL REFERENCES workspaces,
    invited_by bigint NOT NULL REFERENCES users,
    -- Either a user, who answers once signed in, or an address and the secret of a link.
    user_id bigint REFERENCES users,
    email text,
    secret_hash bytea UNIQUE,
    role text NOT NULL CHECK (role IN ('administrator', 'member')),
    membership_expires_at timestamptz,
    created_at timestamptz NOT NULL,
    expires_at timestamptz NOT NULL,
    -- Whether an open one has expired or become void is worked out whenever it is looked at.
    state text NOT NULL DEFAULT 'open' CHECK (state IN ('open', 'accepted', 'declined', 'revoked')),
    CHECK (num_nonnulls(user_id, email) = 1 AND (email IS NULL) = (secret_hash IS NULL))
);
CREATE INDEX ON invitations (workspace_id, id);
CREATE INDEX ON invitations (user_id) WHERE state = 'open';
CALL protect('invitations', '{state}');
CREATE TRIGGER answered_once BEFORE UPDATE ON invitations FOR EACH ROW WHEN (OLD.state <> 'open')
    EXECUTE FUNCTION refuse_change('an invitation is answered once');

CREATE TABLE second_factors (
    user_id bigint PRIMARY KEY REFERENCES users,
    -- Codes are computed from it, so unlike other secrets it cannot be hashed.
    key bytea NOT NULL,
    created_at timestamptz NOT NULL,
    -- It counts for nothing until a code has shown that the user's app holds the key.
    confirmed boolean NOT NULL,
    -- The 30-second step of the last code accepted. Only later ones are good.
    last_step bigint NOT NULL,
    -- Wrong codes since the last right one.
    failures integer NOT NULL,
    paused_until timestamptz
);

CREATE TABLE recovery_codes (
    user_id bigint NOT NULL REFERENCES second_factors ON DELETE CASCADE,
    code_hash bytea NOT NULL,
    PRIMARY KEY (user_id, code_hash)
);

-- Sign-ins that have passed the password or the provider, and wait for a code.
CREATE TABLE code_challenges (
    secret_hash bytea PRIMARY KEY,
    user_id bigint NOT NULL REFERENCES users,
    epoch integer NOT NULL,
    expires_at timestamptz NOT NULL
);

CREATE TABLE identities (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    user_id bigint NOT NULL REFERENCES users,
    issuer text NOT NULL,
    subject text NOT NULL,
    -- What the provider called the person, to tell identities apart on a page. It is never matched.
    known_as text,
    linked_at timestamptz NOT NULL,
    UNIQUE (issuer, subject),
    UNIQUE (user_id, issuer)
);

-- Visits to a provider that have not come back yet.
CREATE TABLE provider_flows (
    state_hash bytea PRIMARY KEY,
    -- Of a cookie in the browser that set out.
    browser_hash bytea NOT NULL,
    provider text NOT NULL,
    address text NOT NULL,
    details jsonb NOT NULL,
    expires_at timestamptz NOT NULL
);
CREATE INDEX ON provider_flows (address);
