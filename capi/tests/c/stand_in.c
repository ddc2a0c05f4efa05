/* Where the stand-in differs from libmfa, in order to be like Hyperscan. */
#include "check.h"
#include <hs/hs.h>

int main(void) {
    hs_database_t *db;
    hs_expr_info_t *info;
    const char *second_needs_confirmation[] = {"a", "(\\w+)=\\1"};
    REFUSED(1, hs_compile_multi(second_needs_confirmation, NULL, NULL, 2, HS_MODE_BLOCK, NULL, &db, &error));
    REFUSED(-1, hs_expression_info("(\\w+)=\\1", 0, &info, &error));
    REFUSED(0, hs_compile("a.*b", HS_FLAG_SOM_LEFTMOST, HS_MODE_STREAM, NULL, &db, &error));

    /* As a prefilter it is taken, and what the stand-in saves it also loads. */
    char *bytes;
    size_t length;
    db = compiled("(\\w+)=\\1", HS_FLAG_PREFILTER, HS_MODE_BLOCK);
    OK(hs_serialize_database(db, &bytes, &length));
    release(db, NULL);
    OK(hs_deserialize_database(bytes, length, &db));
    FINDS(db, "a=a", "0:0-3 ");
    free(bytes);

    int major, minor, patch;
    GIVES(3, sscanf(hs_version(), "%d.%d.%d libmfa-", &major, &minor, &patch));
    CHECK(major == HS_MAJOR && minor == HS_MINOR && patch == HS_PATCH);
}
