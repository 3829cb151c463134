-- False for an address that its user set without giving their password: a stolen token may have set it.
ALTER TABLE users ADD email_gets_links boolean NOT NULL DEFAULT true;

UPDATE users SET email_gets_links = false
FROM (
    SELECT DISTINCT ON (subject_id) subject_id, actor_id FROM history
    WHERE event = 'user.edited' AND before -> 'email' IS DISTINCT FROM after -> 'email'
    ORDER BY subject_id, id DESC
) last_change
WHERE last_change.subject_id = users.id AND last_change.actor_id = users.id;
