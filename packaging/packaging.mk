# Included by the Makefile.

PREFIX ?= /usr/local
SYSCONFDIR ?= /etc
UNITDIR ?= $(PREFIX)/lib/systemd/system

INSTALLER = env DESTDIR='$(DESTDIR)' PREFIX='$(PREFIX)' SYSCONFDIR='$(SYSCONFDIR)' \
	UNITDIR='$(UNITDIR)' packaging/install.sh

.PHONY: install uninstall deb

install: all ## Install under PREFIX= (/usr/local), staged in DESTDIR=
	@$(INSTALLER) $(BUILD)/tusk

uninstall: ## Remove what install put there, but the configuration
	@$(INSTALLER) --remove

deb: all ## Build the Debian package into build/
	@scripts/install-packages.sh deb
	@packaging/build-deb.sh $(BUILD)/tusk $(BUILD)
