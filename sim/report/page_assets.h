// page.css and page.js, as they are.
#pragma once

extern const char page_style[], page_script[];
