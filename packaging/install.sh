#!/bin/bash
# install.sh PROGRAM | --remove
# Takes DESTDIR, PREFIX, SYSCONFDIR and UNITDIR from the environment.
set -euo pipefail
umask 022

packaging=$(dirname "$0")
root=${DESTDIR:-}$PREFIX
program=$root/bin/tusk
unit=${DESTDIR:-}$UNITDIR/tusk.service
users=$root/lib/sysusers.d/tusk.conf
config=${DESTDIR:-}$SYSCONFDIR/tusk/tusk.toml
manual=$root/share/man/man8/tusk.8
docs=$root/share/doc/tusk
examples=$root/share/tusk
declare -A completions=(
    [bash]=$root/share/bash-completion/completions/tusk
    [zsh]=$root/share/zsh/site-functions/_tusk
    [fish]=$root/share/fish/vendor_completions.d/tusk.fish
)
if [ "$PREFIX" = /usr ]; then
    completions[zsh]=$root/share/zsh/vendor-completions/_tusk
fi

if [ "$1" = --remove ]; then
    rm -rf "$program" "$unit" "$users" "$manual" "$docs" "$examples" "${completions[@]}"
    exit
fi

# Writes standard input to a file, with the packaged paths changed to the ones chosen.
put() {
    mkdir -p "$(dirname "$1")"
    sed -e "s|/etc/tusk/|$SYSCONFDIR/tusk/|" -e "s|/usr/bin/tusk|$PREFIX/bin/tusk|" \
        -e "s|/usr/share/\(doc/\)\?tusk/|$PREFIX/share/\1tusk/|" >"$1"
}

install -D "$1" "$program"
put "$unit" <"$packaging/tusk.service"
put "$users" <"$packaging/tusk.sysusers"
[ -e "$config" ] || put "$config" <"$packaging/tusk.toml"
"$1" manual | put "$manual"
for shell in "${!completions[@]}"; do
    "$1" completion "$shell" | put "${completions[$shell]}"
done

mkdir -p "$docs" "$examples"
cp -R --no-preserve=mode "$packaging"/../docs/. "$packaging"/../{README,CONTRIBUTING}.md "$docs"
# The links of the source tree, as they lie here.
sed -i -E -e 's,\]\((\.\./)?packaging/,](../../tusk/,g' -e 's,\]\(LICENSE\),](copyright),g' \
    -e 's,\]\(docs/,](,g' -e 's,\]\(\.\./(README|CONTRIBUTING),](\1,g' "$docs"/*.md
install -m 644 "$packaging/../LICENSE" "$docs/copyright"
cp -R --no-preserve=mode "$packaging"/{owners.conf,prometheus,grafana,clickhouse,kubernetes} "$examples"
