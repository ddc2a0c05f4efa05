/* Threads that share a database agree with one thread. Threads that share a scratch, as they must
 * not, get either the right matches or MFA_SCRATCH_IN_USE. */
#include "check.h"
#include <pthread.h>

enum { THREADS = 8, ROUNDS = 12, SHARED_ROUNDS = 2000, SIZE = 4000, SHORT = 60 };

static mfa_database_t *block, *streamed;
static mfa_scratch_t *prototype;
static char input[SIZE];
static offset_t whole_digest, short_digest;

/* A sum, since matches at one offset may come in any order. */
static int digest(unsigned id, offset_t from, offset_t to, unsigned flags, void *sum) {
    offset_t mixed = (id + 1) * 0x9e3779b97f4a7c15u + to * 0xc2b2ae3d27d4eb4fu + from + flags;
    *(offset_t *)sum += mixed ^ mixed >> 29;
    return 0;
}

static void *own_scratch(void *number) {
    mfa_scratch_t *scratch;
    OK(mfa_clone_scratch(prototype, &scratch));
    for (length_t round = 0; round < ROUNDS; round++) {
        offset_t in_block = 0, in_stream = 0;
        OK(mfa_scan(block, input, SIZE, 0, scratch, digest, &in_block));
        mfa_stream_t *stream = opened(streamed);
        length_t step = 1 + round * 17 + (length_t)(size_t)number;
        for (length_t at = 0; at < SIZE; at += step)
            OK(mfa_scan_stream(stream, input + at, step < SIZE - at ? step : SIZE - at, 0, scratch, digest, &in_stream));
        OK(mfa_close_stream(stream, scratch, digest, &in_stream));
        CHECK(in_block == whole_digest && in_stream == whole_digest);
    }
    OK(mfa_free_scratch(scratch));
    return NULL;
}

static void *shared_scratch(void *unused) {
    for (int round = 0; round < SHARED_ROUNDS; round++) {
        offset_t sum = 0;
        mfa_error_t code = mfa_scan(block, input, SHORT, 0, prototype, digest, &sum);
        CHECK(code == MFA_SUCCESS ? sum == short_digest : code == MFA_SCRATCH_IN_USE && sum == 0);
    }
    return unused;
}

static void in_threads(void *(*work)(void *)) {
    pthread_t threads[THREADS];
    for (size_t i = 0; i < THREADS; i++) GIVES(0, pthread_create(&threads[i], NULL, work, (void *)i));
    for (size_t i = 0; i < THREADS; i++) GIVES(0, pthread_join(threads[i], NULL));
}

int main(void) {
    const char *expressions[] = {"abc", "ab.*dd", "ca[^\\n]*bb", "a.{5,9}cd", "(ab|cd){2,}", "d+$"};
    const unsigned ids[] = {0, 1, 2, 3, 4, 5};
    mfa_compile_error_t *error;
    unsigned seed = 1;
    for (int i = 0; i < SIZE; i++) input[i] = "aabbccdd\n"[((seed = seed * 1103515245 + 12345) >> 16) % 9];
    OK(mfa_compile_multi(expressions, NULL, ids, 6, MFA_MODE_BLOCK, NULL, &block, &error));
    OK(mfa_compile_multi(expressions, NULL, ids, 6, MFA_MODE_STREAM, NULL, &streamed, &error));
    prototype = scratch_for(block);
    OK(mfa_alloc_scratch(streamed, &prototype));
    OK(mfa_scan(block, input, SIZE, 0, prototype, digest, &whole_digest));
    OK(mfa_scan(block, input, SHORT, 0, prototype, digest, &short_digest));
    CHECK(whole_digest != 0 && short_digest != 0);

    in_threads(own_scratch);
    in_threads(shared_scratch);
    release(block, prototype);
    release(streamed, NULL);
}
