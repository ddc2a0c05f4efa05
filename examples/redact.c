/* Copies a log from standard input to standard output, with its secrets blacked out.
 *
 *     cc redact.c $(pkg-config --cflags --libs mfa) -o redact
 *     echo 'login bo@example.org password=hunter2' | ./redact
 */
#define _POSIX_C_SOURCE 200809L
#include <mfa.h>
#include <stdio.h>
#include <stdlib.h>

/* Group 1 of each rule is the part to hide. */
enum { RULES = 4 };
static const char *const labels[RULES] = {"password", "user", "card", "address"};
static const char *const rules[RULES] = {
    "(?i)\\b(?:password|token)=(\"[^\"]*\"|\\S+)",
    "([\\w.+-]+)@\\w+\\.\\w",
    "\\b((?:\\d{4}[ -]?){3})\\d{4}\\b",
    "\\b(\\d{1,3}(?:\\.\\d{1,3}){3})\\b",
};

struct line {
    char *text;
    size_t written;
};

static int hide(unsigned id, const mfa_span_t *spans, size_t count, unsigned flags, void *context) {
    struct line *line = context;
    /* An unconfirmed match has no groups, so all of it is hidden. */
    mfa_span_t secret = spans[flags & MFA_MATCH_UNCONFIRMED ? 0 : 1];
    (void)count;
    fwrite(line->text + line->written, 1, secret.from - line->written, stdout);
    printf("<%s>", labels[id]);
    line->written = secret.to;
    return 0;
}

int main(void) {
    const unsigned ids[RULES] = {0, 1, 2, 3};
    mfa_database_t *db;
    mfa_compile_error_t *error;
    if (mfa_compile_multi(rules, NULL, ids, RULES, MFA_MODE_BLOCK | MFA_MODE_FIND, NULL, &db, &error)) {
        fprintf(stderr, "rule %d: %s\n", error->expression, error->message);
        mfa_free_compile_error(error);
        return 2;
    }

    mfa_scratch_t *scratch = NULL;
    mfa_error_t code = mfa_alloc_scratch(db, &scratch);
    struct line line = {NULL, 0};
    size_t room = 0;
    ssize_t length;
    while (code == MFA_SUCCESS && (length = getline(&line.text, &room, stdin)) > 0) {
        line.written = 0;
        /* With FIRST, the matches of all rules together do not overlap. */
        code = mfa_find(db, line.text, (size_t)length, MFA_FIND_FIRST | MFA_FIND_GROUPS, scratch, hide, &line);
        if (code == MFA_SUCCESS) fwrite(line.text + line.written, 1, (size_t)length - line.written, stdout);
    }
    if (code != MFA_SUCCESS) fprintf(stderr, "libmfa returned %d\n", code);

    free(line.text);
    mfa_free_scratch(scratch);
    mfa_free_database(db);
    return code != MFA_SUCCESS || ferror(stdin) || fflush(stdout) ? 2 : 0;
}
