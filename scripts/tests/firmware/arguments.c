// Prints its arguments, and ends with no `return`.
#include <unweave/unweave.h>

int main(int count, char **arguments) {
    for (int i = 0; i < count; i++) uw_printf("[%s]\n", arguments[i]);
    if (arguments[count]) uw_printf("no NULL at the end\n");
}
