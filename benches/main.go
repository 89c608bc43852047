// Command benches measures one subject on one fresh API server, from outside, or sums up such runs.
// tools/bench starts the servers and chooses the runs. It is written in Go so that measuring costs
// little of the two cores that it shares with the subject.
package main

import (
	"encoding/json"
	"flag"
	"log"
	"os"
)

func main() {
	log.SetFlags(0)
	var run Run
	var rig Rig
	report := flag.String("report", "", "sum up this file of results, and run nothing")
	plot := flag.String("plot", "", "with -report, write an SVG plot here")
	flag.StringVar(&run.Case, "case", "", "the name under which runs are grouped")
	flag.StringVar(&run.Subject, "subject", "ours", "ours, peer or bare")
	flag.IntVar(&run.Count, "count", 1000, "how many tokens")
	flag.IntVar(&run.Lifetime, "lifetime", 60, "the tokens' lifetime in seconds")
	flag.IntVar(&run.Patience, "patience", 600, "how many seconds to wait until all are ready")
	flag.IntVar(&run.Hold, "hold", 85, "how many seconds to keep measuring after that")
	flag.IntVar(&run.Unrelated, "unrelated", 0, "how many unrelated Secrets the cluster holds")
	flag.BoolVar(&run.Rotating, "rotating", false, "renew by single-use refresh tokens")
	flag.BoolVar(&run.Restart, "restart", false, "restart the subject at the end")
	flag.StringVar(&rig.Server, "server", "", "the API server's URL")
	flag.StringVar(&rig.CAFile, "ca", "", "its certificate")
	flag.StringVar(&rig.AuditLog, "audit-log", "", "its audit log")
	flag.StringVar(&rig.Kubeconfig, "kubeconfig", "", "the subject's kubeconfig")
	flag.Parse()

	if *report != "" {
		check(summarize(*report, *plot))
		return
	}
	rig.AdminToken, rig.SubjectToken, rig.Command = os.Getenv("ADMIN_TOKEN"), os.Getenv("SUBJECT_TOKEN"), flag.Args()
	result, err := measure(run, rig)
	check(err)
	check(json.NewEncoder(os.Stdout).Encode(result))
}

func check(err error) {
	if err != nil {
		log.Fatal("bench: ", err)
	}
}
