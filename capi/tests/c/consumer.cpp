// The headers serve C++11: handles in smart pointers, and a lambda for a callback.
#include <mfa.h>

#include <iostream>
#include <memory>
#include <string>
#include <vector>

int main() {
    mfa_database_t *compiled = nullptr;
    mfa_compile_error_t *error = nullptr;
    if (mfa_compile("b+c", MFA_FLAG_CASELESS, MFA_MODE_BLOCK, nullptr, &compiled, &error)) return 1;
    std::unique_ptr<mfa_database, decltype(&mfa_free_database)> db(compiled, mfa_free_database);

    mfa_scratch_t *allocated = nullptr;
    if (mfa_alloc_scratch(db.get(), &allocated)) return 1;
    std::unique_ptr<mfa_scratch, decltype(&mfa_free_scratch)> scratch(allocated, mfa_free_scratch);

    using Ends = std::vector<unsigned long long>;
    auto keep = [](unsigned, unsigned long long, unsigned long long to, unsigned, void *ends) {
        static_cast<Ends *>(ends)->push_back(to);
        return 0;
    };
    Ends ends;
    const std::string text = "aBBc bC";
    if (mfa_scan(db.get(), text.data(), text.size(), 0, scratch.get(), keep, &ends)) return 1;
    for (auto end : ends) std::cout << end << ' ';
}
