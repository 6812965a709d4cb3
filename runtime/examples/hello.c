// Prints its arguments, and exits with their number.
//
//   hello one "two words"
#include <unweave/unweave.h>

int main(int count, char **arguments) {
    for (int i = 1; i < count; i++) uw_printf("%2d: [%-12s]\n", i, arguments[i]);
    uw_printf("%#06x %lld %.3f %g\n", 0xbeef, -(1LL << 40), 2.0 / 3, 1e-7);
    return count - 1;
}
