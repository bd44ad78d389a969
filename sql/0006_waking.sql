-- A worker inserts under its own lease what it can begin at once. That need wake nobody.
CREATE OR REPLACE TRIGGER wake AFTER INSERT ON location_query
    FOR EACH ROW WHEN (NEW.lease IS NULL) EXECUTE FUNCTION wake_workers();
CREATE OR REPLACE TRIGGER wake AFTER INSERT ON push
    FOR EACH ROW WHEN (NEW.lease IS NULL) EXECUTE FUNCTION wake_workers();
