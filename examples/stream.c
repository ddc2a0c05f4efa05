/* Scans standard input as one stream, and prints each match of the patterns in the arguments.
 *
 *     cc stream.c $(pkg-config --cflags --libs mfa) -o stream
 *     echo 'user=root; su root' | ./stream 'user=(\w+);.*su \1' 'r..t'
 */
#include <mfa.h>
#include <stdio.h>
#include <stdlib.h>

static int print_match(unsigned id, unsigned long long from, unsigned long long to, unsigned flags,
                       void *context) {
    (void)from, (void)context;
    printf("pattern %u ends at %llu%s\n", id, to, flags & MFA_MATCH_UNCONFIRMED ? " (unconfirmed)" : "");
    return 0; /* anything else stops the scan */
}

static void check(mfa_error_t code) {
    if (code != MFA_SUCCESS) {
        fprintf(stderr, "libmfa returned %d\n", code);
        exit(2);
    }
}

int main(int argc, char **argv) {
    unsigned count = (unsigned)argc - 1;
    unsigned *ids = calloc((size_t)argc, sizeof *ids);
    check(ids ? MFA_SUCCESS : MFA_NOMEM);
    for (unsigned i = 0; i < count; i++) ids[i] = i;

    mfa_database_t *db;
    mfa_compile_error_t *error;
    mfa_error_t code = mfa_compile_multi((const char *const *)argv + 1, NULL, ids, count,
                                         MFA_MODE_STREAM, NULL, &db, &error);
    free(ids);
    if (code != MFA_SUCCESS) {
        fprintf(stderr, "pattern %d, offset %zu: %s\n", error->expression, error->offset, error->message);
        mfa_free_compile_error(error);
        return 2;
    }

    mfa_scratch_t *scratch = NULL; /* one for each thread */
    mfa_stream_t *stream;          /* one for each flow */
    check(mfa_alloc_scratch(db, &scratch));
    check(mfa_open_stream(db, 0, &stream));

    static char chunk[1 << 16];
    size_t length;
    while ((length = fread(chunk, 1, sizeof chunk, stdin)) > 0)
        check(mfa_scan_stream(stream, chunk, length, 0, scratch, print_match, NULL));
    check(mfa_close_stream(stream, scratch, print_match, NULL)); /* reports `$` and the like */

    mfa_free_scratch(scratch);
    mfa_free_database(db);
    return ferror(stdin) ? 2 : 0;
}
