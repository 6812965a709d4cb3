.PHONY: test-scenarios mutants demo gallery

test-scenarios: all
	$(UNWEAVE) run scenarios --out $(BUILD)/reports

mutants: packages
	@$(MAKE) $(PARALLEL) all
	python3 scripts/mutants.py

demo:
	@scripts/install-packages product
	@$(MAKE) $(PARALLEL) --silent all
	@scripts/demo $(UNWEAVE)

gallery:
	@scripts/install-packages product
	@$(MAKE) $(PARALLEL) --silent all
	scripts/gallery $(UNWEAVE) reports/gallery
