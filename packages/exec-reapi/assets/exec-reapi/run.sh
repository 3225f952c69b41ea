# Runs a Formwork action on a POSIX worker. The files are in inputs/. action.sh has the action's settings, and
# four functions made of those here: prepare, commands, collected and gather.
# What the function prints goes to standard output. A last line on standard error says why it failed.
umask 022
search=${PATH:-/usr/local/bin:/usr/bin:/bin}
export PATH="/usr/bin:/bin:$search" LC_ALL=C TZ=UTC0
unset CDPATH
cd -P . || exit
top=$PWD
root=$top/work
# The same directory as the commands are told of it.
seen=$root
[ ! -f seen ] || read -r seen <seen
take=mv
# Once a command has failed: the arguments for report.
failure=

report() {
  # Outputs that are refused must not hide a failure.
  if [ -n "$failure" ]; then
    rm -rf "$top/out"
    set -- $failure
  fi
  finish "$@"
}

finish() {
  status=$1
  shift
  printf '\nformwork-report %s\n' "$*" >&2
  exit "$status"
}

step() { "$@" || report 1 setup; }

# ---- Inputs

# Many workers lend their inputs, read-only or as links into a cache. Those are copied, since they are about to
# get a fixed time and fixed modes, and a function may edit them. Any link here is the worker's: an action's own
# are made by action.sh, because workers drop, tidy or refuse them.
receive() {
  if [ -n "$(find inputs -type l -o ! -perm -200 -o ! -user "$(id -u)" -o -type f -links +1)" ]; then
    step cp -RL inputs work
  else
    step mv inputs work
  fi
  step cd work
  step find . -type d -exec chmod 755 {} + -o -exec chmod 644 {} +
}

settime() { step find . -exec touch -h -t "$1" {} +; }

# Scripts write $OUT without quotes, so a path that a shell would split or expand is given to them as a link.
plain_alias() {
  case $root in *[[:space:]*?[\\]*) ;; *) return 0 ;; esac
  holder=$(mktemp -d /tmp/formwork-step-XXXXXXXXXX 2>/dev/null) || return 0
  trap 'rm -rf "$holder"' EXIT
  seen=$holder/work
  step ln -s "$root" "$seen"
  echo "$seen" >"$top/seen"
}

# ---- Commands

run() {
  [ -z "$failure" ] || return 0
  number=$1
  shift
  [ -z "$limit" ] || echo "1 timeout $number" >"$top/state"
  env -i -- "$@" </dev/null 2>&1 || failure="$? exit $number"
}

# Only timeout(1) can stop all that the commands have started, and it needs a program to run. So this script
# is started again, and leaves in the file `state` what to report if it is killed, and at last how it ended.
limited() {
  step cd "$top"
  echo '1 timeout 0' >state
  (timeout -s KILL "$limit" "$shell" run.sh commands "$search" || :) 2>/dev/null
  read -r failure <state
}

# ---- Outputs
#
# The protocol wants to know beforehand whether an output is a directory, and some workers refuse one that
# holds inputs. So all of them go into one new directory, by number.

# The protocol's names are UTF-8, and a worker would alter or drop any other. The arguments are for find.
more='[\200-\277]'
three="(\340[\240-\277]|\355[\200-\237]|[\341-\354\356\357]$more)$more"
four="(\360[\220-\277]|[\361-\363]$more|\364[\200-\217])$more$more"
utf8=$(printf "[\001-\011\013-\177]|[\302-\337]$more|$three|$four")
spell() {
  misnamed=$(find "$@" | grep -avE "^($utf8)*\$" | sed q)
  [ -z "$misnamed" ] || report 1 misnamed "$(printf %s "$misnamed" | od -An -v -tx1)"
}

# In a plain result, a link is read through if it stays inside the function's directory.
follow() {
  [ -L "$1" ] || return 0
  [ -e "$1" ] || report 1 dangling "$1"
  real=$(readlink -f "$1") || report 1 setup
  case $real/ in "$root"/*) ;; *) report 1 outside "$1" ;; esac
  case $(cd -P "${1%/*}" && pwd)/ in "$real"/*) report 1 loop "$1" ;; esac
  take='cp -RL'
}

check() {
  follow "$1"
  if [ -d "$1" ]; then
    [ -r "$1" ] || report 1 unreadable "$1"
    for each in "$1"/* "$1"/.[!.]* "$1"/..?*; do check "$each"; done
  elif [ -e "$1" ] && [ ! -f "$1" ]; then
    report 1 special "$1"
  fi
}

collect() {
  [ -e "$2" ] || return 0
  spell -L "$2"
  [ "$2" != ./. ] || take='cp -RL'
  step $take "$2" "$top/out/$1"
}

# In a verbatim result no link is followed, also not on the way to the output $2.
descend() {
  [ ! -L "$1" ] || report 1 beneath "$2 lies under the link ${1#./}"
  [ ! -d "$1" ] || step chmod u+rwx "$1"
}

# Whether one path is at or under the other.
related() {
  case $2/ in "$1"/*) return 0 ;; esac
  case $1/ in "$2"/*) return 0 ;; esac
  return 1
}

# A link to what goes away with the function's directory gives way to a copy of that. The arguments are the link,
# its path among the outputs, the directory that it was copied with if any, and the links that led to it.
bring() (
  link=$1 copy=$2 within=$3
  shift 3
  [ -f "$link" ] || [ -d "$link" ] || exit 0
  target=$(readlink "$link")
  case $target in
    /*) named=$target ;;
    *..*) named=${link%/*}/$target ;;
    *) [ -z "$within" ] && [ "$link" = "$output" ] && named=${link%/*}/$target || exit 0 ;;
  esac
  real=$(readlink -f "$link")
  if [ -L "$named" ]; then named=$(cd -P "${named%/*}/" && pwd)/${named##*/}; else named=$real; fi
  if [ -z "$within" ]; then ! collected "$named"; else ! related "$within" "$named"; fi || exit 0
  case $real/ in "$root"/*) ;; *) exit 0 ;; esac
  for each in "$link" "$@"; do case $each/ in "$real"/*) exit 0 ;; esac; done
  rm -f "$copy" && cp -RP "$real" "$copy" && bring_below "$real" "$copy" "$real" "$link" "$@"
)

bring_below() (
  from=$1 to=$2
  shift 2
  for each in "$from"/* "$from"/.[!.]* "$from"/..?*; do
    if [ -L "$each" ]; then
      bring "$each" "$to/${each##*/}" "$@" || exit
    elif [ -d "$each" ]; then
      bring_below "$each" "$to/${each##*/}" "$@" || exit
    fi
  done
)

keep() {
  [ -e "$2" ] || [ -L "$2" ] || return 0
  # A step may leave what even its owner cannot read. A directory is opened up before find goes into it.
  step find "$2" -type d ! -perm -700 -exec chmod u+rwx {} \; -o -type f ! -perm -400 -exec chmod u+r {} +
  output=$root/${2#./}
  (cd "$top" && find "$output" -type l -exec "$shell" run.sh links "$output" {} +) || report 1 setup
  special=$(find "$2" ! -type f ! -type d ! -type l | sed q)
  [ -z "$special" ] || report 1 unkept "$special"
  spell "$2"
  [ "$2" != ./. ] || take='cp -RP'
  step $take "$2" "$top/out/$1"
}

# Workers differ in what they make of links, modes and empty directories, so a manifest has those, and the
# worker is left with files. Its format is described in manifest.ts.
describe() {
  step cd "$top/out"
  {
    printf 'formwork-manifest 1\000root\000%s\000' "$root"
    [ "$1" != verbatim ] || step find . ! -name . \( \
      -type d -exec printf 'directory\000%s\000' {} + -o -type f -perm -100 -exec printf 'executable\000%s\000' {} + \)
    [ "$1" != verbatim ] || step find . -type l -exec "$shell" -c \
      'for link; do printf "link\000%s\000" "$link" && readlink -n "$link" && printf "\000" || exit; done; rm -f "$@"' sh {} +
  } >../manifest
  step mv ../manifest manifest
}

# ---- The run

. "$top/action.sh"
if [ "$1" = links ]; then
  output=$2
  shift 2
  for each; do
    if [ "$seen" != "$root" ]; then
      target=$(readlink "$each")
      case $target/ in "$seen"/*) rm "$each" && ln -s "$root${target#"$seen"}" "$each" || exit ;; esac
    fi
    [ "$output" = "$root/." ] || bring "$each" "$each" '' || exit
  done
  exit
elif [ "$1" = commands ]; then
  search=$2
  commands
  echo "$failure" >"$top/state"
  exit
fi

receive
prepare
if [ -n "$limit" ] && command -v timeout >/dev/null; then limited; else commands; fi
[ -z "$failure" ] || [ -n "$gather_after_failure" ] || report
step chmod u+rwx "$root"
step cd "$root"
gather
[ -z "$failure" ] || finish $failure
