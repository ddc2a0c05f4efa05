/* A stream goes on in another process, by way of two files.
 *
 *     resume start PATTERN TEXT    scans TEXT, and saves the database and the stream
 *     resume finish TEXT           loads both, scans TEXT, and closes the stream
 *
 * Each prints its matches. */
#include "check.h"

int main(int argc, char **argv) {
    mfa_database_t *db;
    mfa_stream_t *stream;
    log_t log = {"", 0};
    size_t db_length, stream_length;
    char *db_bytes, *stream_bytes;
    int starting = strcmp(argv[1], "start") == 0;
    if (starting) {
        db = compiled(argv[2], MFA_FLAG_SOM_LEFTMOST, MFA_MODE_STREAM | MFA_MODE_SOM_HORIZON_LARGE);
        stream = opened(db);
    } else {
        db_bytes = read_file("database", &db_length);
        mfa_error_t code = mfa_deserialize_database(db_bytes, db_length, &db);
        free(db_bytes);
        if (code != MFA_SUCCESS) return printf("error %d", code) < 0;
        stream_bytes = read_file("stream", &stream_length);
        OK(mfa_expand_stream(db, &stream, stream_bytes, stream_length));
        free(stream_bytes);
    }

    mfa_scratch_t *scratch = scratch_for(db);
    OK(feed(stream, argv[argc - 1], scratch, &log));
    if (starting) {
        OK(mfa_serialize_database(db, &db_bytes, &db_length));
        stream_bytes = compressed(stream, &stream_length);
        write_file("database", db_bytes, db_length);
        write_file("stream", stream_bytes, stream_length);
        free(db_bytes), free(stream_bytes);
    }
    OK(mfa_close_stream(stream, scratch, starting ? NULL : note, &log));
    release(db, scratch);
    fputs(log.text, stdout);
}
