/* Saved databases and streams load from any address, and any change to them is refused. Each input
 * is a heap block of exactly its size, so valgrind sees a read past its end. */
#include "check.h"

static const char *const pattern = "ab.*cd[^\\n]*e.{3}f";

static char *copy_of(const char *bytes, size_t length) { return memcpy(malloc(length), bytes, length); }

/* Calls `refuse` on truncations of `good`, and on single flipped bits. */
static void damage(const char *good, size_t length, void (*refuse)(const char *, size_t)) {
    for (size_t at = 0; at < length; at += at < 256 || length - at < 32 ? 1 : 1 + length / 200) {
        char *cut = copy_of(good, at), *flipped = copy_of(good, length);
        flipped[at] ^= (char)(1 << at % 8);
        refuse(cut, at);
        refuse(flipped, length);
        free(cut), free(flipped);
    }
}

static void refuse_database(const char *bytes, size_t length) {
    static unsigned long long place[1];
    mfa_database_t *db;
    char *info;
    size_t size = 1;
    mfa_error_t code = mfa_deserialize_database(bytes, length, &db);
    CHECK((code == MFA_INVALID || code == MFA_DB_VERSION_ERROR) && db == NULL);
    GIVES(code, mfa_serialized_database_size(bytes, length, &size));
    GIVES(code, mfa_serialized_database_info(bytes, length, &info));
    GIVES(code, mfa_deserialize_database_at(bytes, length, (mfa_database_t *)place));
    CHECK(place[0] == 0 && size == 0);
}

static void databases(void) {
    mfa_database_t *db = compiled(pattern, 0, MFA_MODE_BLOCK), *again = compiled(pattern, 0, MFA_MODE_BLOCK);
    char *bytes, *same, *info, *saved_info;
    size_t length, size, same_length;
    OK(mfa_serialize_database(db, &bytes, &length));
    OK(mfa_serialize_database(again, &same, &same_length));
    CHECK(length == same_length && memcmp(bytes, same, length) == 0);
    OK(mfa_database_info(db, &info));
    OK(mfa_serialized_database_info(bytes, length, &saved_info));
    CHECK(strcmp(info, saved_info) == 0);
    release(db, NULL), release(again, NULL);

    for (size_t shift = 0; shift < 8; shift++) {
        char *block = malloc(shift + length), *moved = memcpy(block + shift, bytes, length);
        OK(mfa_deserialize_database(moved, length, &db));
        OK(mfa_serialized_database_size(moved, length, &size));
        char *place = malloc(size);
        GIVES(MFA_INVALID, mfa_deserialize_database_at(moved, length, NULL));
        GIVES(MFA_BAD_ALIGN, mfa_deserialize_database_at(moved, length, (void *)(place + 4)));
        OK(mfa_deserialize_database_at(moved, length, (void *)place));
        free(block);
        FINDS(db, "ab cd e123f", "0:0-11 ");

        log_t log = {"", 0};
        mfa_scratch_t *scratch = scratch_for((void *)place);
        OK(scan((void *)place, "abcde123f", scratch, &log));
        SAW(log, "0:0-9 ");
        release(NULL, scratch);
        free(place);
    }
    damage(bytes, length, refuse_database);
    char *longer = memcpy(calloc(length + 1, 1), bytes, length);
    refuse_database(longer, length + 1);

    /* The place may overlap the saved bytes. */
    char *wide = malloc(length + 8);
    OK(mfa_deserialize_database_at(memcpy(wide + 8, bytes, length), length, (void *)wide));
    CHECK(memcmp(wide, bytes, length) == 0);
    free(longer), free(wide), free(bytes), free(same), free(info), free(saved_info);
}

static offset_t mix(offset_t sum, offset_t word) {
    sum = (sum ^ word) * 0x9e3779b97f4a7c15u;
    return sum << 29 | sum >> 35;
}

/* Makes a saved database say that another revision of the engine wrote it, with a good checksum. */
static void relabel(char *bytes, size_t length) {
    offset_t sums[4] = {0, length, 1, 2}, sum = 0;
    bytes[6] = bytes[7] = 0;
    memcpy(sums, bytes, 8);
    for (size_t at = 16; at <= length; at += 32) {
        offset_t words[4] = {0};
        memcpy(words, bytes + at, length - at < 32 ? length - at : 32);
        for (int i = 0; i < 4; i++) sums[i] = mix(sums[i], words[i]);
    }
    for (int i = 0; i < 4; i++) sum = mix(sum, sums[i]);
    memcpy(bytes + 8, &sum, 8);
}

static void another_revision_is_compiled_again(void) {
    char *current;
    size_t length, size;
    mfa_database_t *db = compiled(pattern, 0, MFA_MODE_BLOCK);
    OK(mfa_serialize_database(db, &current, &length));
    release(db, NULL);
    char *old = copy_of(current, length);
    relabel(old, length);

    OK(mfa_deserialize_database(old, length, &db));
    FINDS(db, "ab cd e123f", "0:0-11 ");
    OK(mfa_serialized_database_size(old, length, &size));
    char *place = malloc(size);
    OK(mfa_deserialize_database_at(old, length, (void *)place));
    CHECK(size == length && memcmp(place, current, size) == 0);

    /* rspamd keeps loaded databases in files, and so may pass in an old one as a handle. */
    mfa_scratch_t *none = NULL;
    GIVES(MFA_INVALID, mfa_alloc_scratch((void *)old, &none));
#ifndef STAND_IN
    const mfa_database_t *in_place;
    GIVES(MFA_DB_VERSION_ERROR, mfa_database_in_place(old, length, &in_place));
#endif
    free(current), free(old), free(place);
}

static mfa_database_t *streamed;
static mfa_scratch_t *scratch;
static mfa_stream_t *bystander;
static log_t log_;

static void refuse_stream(const char *bytes, size_t length) {
    mfa_stream_t *stream;
    mfa_error_t code = mfa_expand_stream(streamed, &stream, bytes, length);
    CHECK((code == MFA_INVALID || code == MFA_DB_VERSION_ERROR) && stream == NULL);
    GIVES(code, mfa_reset_and_expand_stream(bystander, bytes, length, scratch, note, &log_));
    GIVES(code, mfa_reset_and_expand_stream(bystander, bytes, length, NULL, NULL, NULL));
}

static void streams_and_foreign_bytes(void) {
    size_t length, used;
    streamed = compiled("ab.*cd$", 0, MFA_MODE_STREAM);
    scratch = scratch_for(streamed);
    bystander = opened(streamed);
    OK(feed(bystander, "ab cd", scratch, &log_));

    char *saved = compressed(bystander, &length);
    GIVES(MFA_INSUFFICIENT_SPACE, mfa_compress_stream(bystander, saved, length - 1, &used));
    GIVES(length, used);
    damage(saved, length, refuse_stream);
    refuse_database(saved, length);
    free(saved);

    mfa_database_t *sibling = compiled("ab.*ce$", 0, MFA_MODE_STREAM);
    mfa_stream_t *of_sibling = opened(sibling);
    saved = compressed(of_sibling, &length);
    refuse_stream(saved, length);
    free(saved), discard(of_sibling), release(sibling, NULL);

    OK(mfa_serialize_database(streamed, &saved, &length));
    refuse_stream(saved, length);
    free(saved);

    /* How a database that Hyperscan 5.4.0 saved begins. */
    const char hyperscan[512] = "\xdb\xdb\xdb\xdb\x00\x00\x04\x05";
    refuse_database(hyperscan, sizeof hyperscan);
    refuse_stream(hyperscan, sizeof hyperscan);

    /* No refusal ended the bystander or changed it. */
    SAW(log_, "");
    OK(mfa_close_stream(bystander, scratch, note, &log_));
    SAW(log_, "0:0-5 ");
    release(streamed, scratch);
}

static void a_saved_stream_may_lie_in_a_larger_buffer(const char *expression) {
    mfa_database_t *db = compiled(expression, 0, MFA_MODE_STREAM);
    mfa_scratch_t *own = scratch_for(db);
    mfa_stream_t *stream = opened(db);
    log_t log = {"", 0};
    OK(feed(stream, "ab=a", own, &log));
    for (int filler = 0; filler < 256; filler += 51) {
        char buffer[1024];
        size_t used;
        mfa_stream_t *resumed;
        OK(mfa_compress_stream(stream, memset(buffer, filler, sizeof buffer), sizeof buffer, &used));
        OK(mfa_expand_stream(db, &resumed, buffer, sizeof buffer));
        OK(mfa_reset_and_expand_stream(resumed, buffer, used + 1, NULL, NULL, NULL));
        OK(feed(resumed, "b", own, &log));
        SAW(log, "0:0-5 ");
        discard(resumed);
    }
    /* With no callback, closing a stream does not read its database. */
    release(db, own);
    discard(stream);
}

static void a_database_that_changed_in_memory_gets_no_scratch(const char *expression) {
    size_t size;
    mfa_database_t *db = compiled(expression, 0, MFA_MODE_BLOCK);
    mfa_scratch_t *none = NULL, *known = scratch_for(db);
    OK(mfa_database_size(db, &size));
    for (size_t at = 0; at < size; at += at < 128 || size - at < 64 ? 1 : 29) {
        ((char *)db)[at] ^= (char)(1 << at % 8);
        GIVES(MFA_INVALID, mfa_alloc_scratch(db, &none));
        CHECK(none == NULL);
#ifdef STAND_IN
        GIVES(MFA_INVALID, mfa_alloc_scratch(db, &known));
#endif
        ((char *)db)[at] ^= (char)(1 << at % 8);
    }
    OK(mfa_alloc_scratch(db, &known));
    release(db, known);
}

int main(void) {
    a_saved_stream_may_lie_in_a_larger_buffer("ab=.*b");
#ifndef STAND_IN
    a_saved_stream_may_lie_in_a_larger_buffer("(\\w\\w+)=\\1");
#endif
    a_database_that_changed_in_memory_gets_no_scratch(pattern);
    a_database_that_changed_in_memory_gets_no_scratch("literal");
    databases();
    another_revision_is_compiled_again();
    streams_and_foreign_bytes();
}
