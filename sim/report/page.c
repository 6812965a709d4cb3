#include <string.h>

#include "report/graph.h"
#include "report/text.h"

char *graph_page(const char *title, const char *report, const char *svg) {
    g_autofree char *safe_title = text_markup(title), *safe_report = text_markup(report);
    const char *picture = strstr(svg, "<svg"); // past the XML declaration
    return g_strdup_printf(
        "<!DOCTYPE html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n<title>%s</title>\n"
        "<style>body { font-family: sans-serif; margin: 2em; color: #1f2933 }\n"
        "pre { background: #f5f7fa; padding: 1em; overflow-x: auto }\n"
        "svg { max-width: 100%%; height: auto }</style>\n"
        "<h1>%s</h1>\n<pre>%s</pre>\n%s</html>\n",
        safe_title, safe_title, safe_report,
        picture ? picture : "<p>There are no pictures, since Graphviz is not installed.</p>\n");
}
